// Package auth checks passwords against SCRAM-SHA-256 verifiers (RFC 5802 and
// RFC 7677), which are kept in the text form of schema.NewVerifier.
package auth

import (
	"crypto/hmac"
	"crypto/sha256"

	"github.com/xdg-go/scram"

	"github.com/probdb/probdb/internal/catalog/schema"
)

// Mechanism is the SASL name of the one method that the server offers.
const Mechanism = "SCRAM-SHA-256"

// Verifier is what the server knows of a password.
type Verifier struct{ stored scram.StoredCredentials }

// ParseVerifier reads the text form.
func ParseVerifier(text string) (*Verifier, bool) {
	v, ok := schema.ParseVerifier(text)
	factors := scram.KeyFactors{Salt: string(v.Salt), Iters: v.Iterations}
	return &Verifier{scram.StoredCredentials{KeyFactors: factors, StoredKey: v.StoredKey, ServerKey: v.ServerKey}}, ok
}

// Decoy returns a verifier that no password matches. Its salt is fixed for a
// secret and a user, so that a client cannot tell it from a real one.
func Decoy(secret []byte, user string) *Verifier {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(user))
	factors := scram.KeyFactors{Salt: string(mac.Sum(nil)[:16]), Iters: 4096}
	none := make([]byte, sha256.Size)
	return &Verifier{scram.StoredCredentials{KeyFactors: factors, StoredKey: none, ServerKey: none}}
}

// Matches reports whether the password is the verifier's.
func (v *Verifier) Matches(password string) bool {
	client, err := scram.SHA256.NewClientUnprepped("", schema.PreparePassword(password), "")
	if err != nil {
		return false
	}
	derived, err := client.GetStoredCredentialsWithError(v.stored.KeyFactors)
	return err == nil && hmac.Equal(derived.StoredKey, v.stored.StoredKey)
}

// Exchange starts the server's side of a SCRAM conversation. The binding is the
// certificate's tls-server-end-point data, or nil if none was offered.
func (v *Verifier) Exchange(binding []byte) (*scram.ServerConversation, error) {
	server, err := scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return v.stored, nil })
	if err != nil {
		return nil, err
	}
	if binding == nil {
		return server.NewConversation(), nil
	}
	return server.NewConversationWithChannelBinding(scram.ChannelBinding{
		Type: scram.ChannelBindingTLSServerEndpoint,
		Data: binding,
	}), nil
}
