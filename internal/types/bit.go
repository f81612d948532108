package types

import (
	"strings"
	"unicode"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// IsBits reports whether t is bit or bit varying.
func (t Type) IsBits() bool { return t.OID == Bit.OID || t.OID == VarBit.OID }

// parseBits reads binary digits, or hexadecimal ones after an x.
func parseBits(t Type, text string) (string, error) {
	digits, base, name := text, 2, "binary"
	switch strings.ToLower(text[:min(1, len(text))]) {
	case "x":
		digits, base, name = text[1:], 16, "hexadecimal"
	case "b":
		digits = text[1:]
	}
	var out []byte
	for _, digit := range digits {
		value := strings.IndexRune("0123456789abcdef"[:base], unicode.ToLower(digit))
		if value < 0 {
			return "", pgerr.New(pgerr.InvalidTextRepresentation, `"%c" is not a valid %s digit`, digit, name)
		}
		for weight := base / 2; weight > 0; weight /= 2 {
			out = append(out, byte('0'+value/weight%2))
		}
	}
	return fitBits(t, string(out), false)
}

// fitBits applies a length. Only a cast cuts or pads, on the right.
func fitBits(t Type, bits string, explicit bool) (string, error) {
	length := int(t.Mod)
	switch {
	case length < 0, len(bits) == length, len(bits) < length && t.OID == VarBit.OID:
		return bits, nil
	case explicit:
		return bits[:min(len(bits), length)] + strings.Repeat("0", max(0, length-len(bits))), nil
	case t.OID == VarBit.OID:
		return "", pgerr.New(pgerr.StringDataRightTruncation, "bit string too long for type %s", t)
	}
	return "", pgerr.New(pgerr.StringDataLengthMismatch, "bit string length %d does not match type %s", len(bits), t)
}

// The binary format is the number of bits, and then the bits from the top of each byte.
func appendBinaryBits(buf []byte, bits string) []byte {
	packed := make([]byte, (len(bits)+7)/8)
	for i := range len(bits) {
		packed[i/8] |= bits[i] & 1 << (7 - i%8)
	}
	return append(appendWords(buf, len(bits)), packed...)
}

func decodeBits(data []byte) (Value, error) {
	if len(data) < 4 {
		return nil, errShort()
	}
	length, packed := int(network.Uint32(data)), data[4:]
	if len(packed) != (length+7)/8 {
		return nil, errBinary("invalid length in external bit string")
	}
	bits := make([]byte, length)
	for i := range bits {
		bits[i] = '0' + packed[i/8]>>(7-i%8)&1
	}
	return string(bits), nil
}
