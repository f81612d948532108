package differential

import (
	"testing"

	"github.com/probdb/probdb/internal/session/auth"
)

// TestPasswordsArePreparedAlike has PostgreSQL hash passwords that SASLprep changes or rejects.
func TestPasswordsArePreparedAlike(t *testing.T) {
	postgres := connect(t, startPostgres(t))
	for _, password := range []string{
		"plain", "tab\there", "\u00ad", "soft\u00adhyphen", "no\u00a0break", "zero\u200bwidth", "mongolian\u1806",
		"\ufb01ne", "e\u0301", "e\u0341", "smile\U0001f600\u00a0", "squared\U0001f130", "\u1d2c", "\u05d0\u00a01",
		"\u05d0\u00a0\u05d1", "\u05d0\u2122\u05d1", "\ufb01\ufffd",
	} {
		o := send(t, postgres, "ALTER ROLE CURRENT_USER PASSWORD '"+password+"'; "+
			"SELECT rolpassword FROM pg_authid WHERE rolname = current_user")
		verifier, ok := auth.ParseVerifier(o.rows[0][0])
		if !ok || !verifier.Matches(password) {
			t.Errorf("PostgreSQL's hash of %+q is not probdb's", password)
		}
	}
}
