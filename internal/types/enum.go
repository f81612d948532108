package types

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// A value of an enum is an integer code, and codes sort as the labels are declared. So only reading and writing
// one needs the catalog, which Format.Names stands for. All else about a user's type follows from its OID:
// they come in groups of four, from firstUserType on.
const (
	firstUserType OID = 1 << 30
	userTypeCount OID = 1 << 28
	userTypeGroup OID = 4

	enumOffset, enumArrayOffset, domainOffset OID = 0, 1, 2
)

// UserTypeOID returns the OID of an enum or a domain that is made from a serial number.
func UserTypeOID(serial OID, domain bool) OID {
	oid := firstUserType + serial%userTypeCount*userTypeGroup
	if domain {
		oid += domainOffset
	}
	return oid
}

// IsUserType reports whether an OID is among those kept for users' types.
func IsUserType(oid OID) bool {
	return oid >= firstUserType && oid < firstUserType+userTypeCount*userTypeGroup
}

// IsEnum reports whether t is an enum.
func (t Type) IsEnum() bool { return IsUserType(t.OID) && t.OID%userTypeGroup == enumOffset }

// Enum returns the enum that t is, or is an array of; otherwise 0.
func (t Type) Enum() OID {
	if offset := t.OID % userTypeGroup; IsUserType(t.OID) && offset <= enumArrayOffset {
		return t.OID - offset
	}
	return 0
}

// describeEnum is Lookup for an enum or an array of one, and nil for any other OID. Its name is a placeholder.
func describeEnum(oid OID) *Info {
	enum := Of(oid).Enum()
	if enum == 0 {
		return nil
	}
	name := "enum#" + strconv.Itoa(int(enum))
	info := &Info{OID: enum, Name: name, SQLName: name, Len: 4, ByValue: true, Class: 'e', Category: 'E', Align: 'i',
		Storage: 'p', Array: enum + enumArrayOffset, Storable: true,
		Input: "enum_in", Output: "enum_out", Receive: "enum_recv", Send: "enum_send"}
	if oid != enum {
		return describeArray(info)
	}
	return info
}

var enumPlaceholder = regexp.MustCompile(`enum#\d{10}`)

// NameEnums replaces, in a message, the placeholders that Type.String gives for enums.
func NameEnums(text string, names Names) string {
	return enumPlaceholder.ReplaceAllStringFunc(text, func(placeholder string) string {
		oid, _ := strconv.ParseUint(strings.TrimPrefix(placeholder, "enum#"), 10, 32)
		return names.NameOf(RegType, OID(oid))
	})
}

func appendLabel(buf []byte, t Type, code int64, f *Format) []byte {
	if f != nil && f.Names != nil {
		if label, known := f.Names.Label(t.OID, code); known {
			return append(buf, label...)
		}
	}
	return strconv.AppendInt(buf, code, 10)
}

func parseLabel(t Type, text string, f *Format) (int64, error) {
	if f == nil || f.Names == nil {
		return 0, pgerr.Unsupported("reading a value of %s in this place", t)
	}
	code, known := f.Names.Code(t.OID, text)
	if !known {
		return 0, pgerr.New(pgerr.InvalidTextRepresentation, `invalid input value for enum %s: "%s"`,
			f.Names.NameOf(RegType, t.OID), text)
	}
	return code, nil
}
