package schema

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"golang.org/x/text/unicode/norm"
	"strconv"
	"strings"

	"github.com/xdg-go/stringprep"
)

const (
	verifierPrefix  = "SCRAM-SHA-256$"
	scramIterations = 4096
	scramSaltBytes  = 16
)

// Verifier is what a server keeps of a password under SCRAM-SHA-256 (RFC 5802).
type Verifier struct {
	Iterations                 int
	Salt, StoredKey, ServerKey []byte
}

// NewVerifier salts and hashes a password into the text that pg_authid shows:
// SCRAM-SHA-256$iterations:salt$StoredKey:ServerKey.
func NewVerifier(password string) (string, error) {
	password = PreparePassword(password)
	salt := make([]byte, scramSaltBytes)
	rand.Read(salt)
	salted, err := pbkdf2.Key(sha256.New, password, salt, scramIterations, sha256.Size)
	if err != nil {
		return "", fmt.Errorf("hashing a password: %w", err)
	}
	sign := func(message string) []byte {
		mac := hmac.New(sha256.New, salted)
		mac.Write([]byte(message))
		return mac.Sum(nil)
	}
	stored, encode := sha256.Sum256(sign("Client Key")), base64.StdEncoding.EncodeToString
	return fmt.Sprintf("%s%d:%s$%s:%s", verifierPrefix, scramIterations,
		encode(salt), encode(stored[:]), encode(sign("Server Key"))), nil
}

// PreparePassword is SASLprep (RFC 4013) as PostgreSQL and its clients apply it. They look for prohibited
// characters before normalising and not after, and use a password that they reject as it is.
func PreparePassword(password string) string {
	mapped := strings.Map(func(r rune) rune {
		if stringprep.TableC1_2.Contains(r) {
			return ' '
		}
		if _, dropped := stringprep.TableB1.Map(r); dropped || r == mongolianSoftHyphen {
			return -1
		}
		return r
	}, password)
	rules := stringprep.Profile{Prohibits: stringprep.SASLprep.Prohibits, CheckBiDi: true}
	if _, err := rules.Prepare(mapped); err != nil || mapped == "" {
		return password
	}
	return norm.NFKC.String(mapped)
}

// mongolianSoftHyphen is in RFC 3454's table B.1, but not in the library's copy of it.
const mongolianSoftHyphen = 0x1806

// ParseVerifier reads the text that NewVerifier writes.
func ParseVerifier(text string) (v Verifier, ok bool) {
	rest, ok := strings.CutPrefix(text, verifierPrefix)
	parts := strings.FieldsFunc(rest, func(r rune) bool { return r == ':' || r == '$' })
	if !ok || len(parts) != 4 {
		return v, false
	}
	var err error
	v.Iterations, err = strconv.Atoi(parts[0])
	if err != nil || v.Iterations < 1 {
		return v, false
	}
	for i, field := range []*[]byte{&v.Salt, &v.StoredKey, &v.ServerKey} {
		*field, err = base64.StdEncoding.DecodeString(parts[i+1])
		if err != nil {
			return v, false
		}
	}
	return v, len(v.StoredKey) == sha256.Size && len(v.ServerKey) == sha256.Size
}
