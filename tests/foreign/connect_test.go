package foreign

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

const oneRow = "CREATE TABLE r AS SELECT 0.5::float8 AS p"

func TestStandby(t *testing.T) {
	a := attach(t, oneRow, "CREATE FOREIGN TABLE r (p probability) SERVER dw")
	harness.Exec(t, a.local, a.postgres.Standby(t).AttachSQL("standby")+
		"CREATE FOREIGN TABLE copy (p probability) SERVER standby OPTIONS (table_name 'r')")
	harness.Exec(t, a.local, "BEGIN ISOLATION LEVEL SERIALIZABLE")
	if p := harness.Value[float64](t, a.local, "SELECT prob() FROM copy"); p != 0.5 {
		t.Errorf("the standby gives %v", p)
	}
	if rows, code := outcome(t, a.local, "SELECT prob() FROM r, copy"); code != "0A000" {
		t.Errorf("a row and its copy give %v %s", rows, code)
	}
}

// selfSigned returns a certificate for a name and for loopback, and its key.
func selfSigned(t *testing.T, name string) (certificate, key []byte) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	harness.Must(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		Subject:      pkix.Name{CommonName: name},
		IPAddresses:  []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter:     time.Now().Add(time.Hour),
	}
	certificate, err = x509.CreateCertificate(rand.Reader, template, template, &private.PublicKey, private)
	harness.Must(t, err)
	key, err = x509.MarshalPKCS8PrivateKey(private)
	harness.Must(t, err)
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
}

func TestCertificates(t *testing.T) {
	a := attach(t, oneRow, "CREATE FOREIGN TABLE r (p probability) SERVER dw; CREATE ROLE reader;"+
		"GRANT SELECT ON r TO reader")
	serverCert, serverKey := selfSigned(t, "server")
	clientCert, clientKey := selfSigned(t, pgtest.User)
	for name, contents := range map[string][]byte{
		"server.crt": serverCert, "server.key": serverKey, "clients.crt": clientCert,
		"postgresql.auto.conf": []byte("ssl = on\nssl_ca_file = 'clients.crt'\n"),
		"pg_hba.conf":          []byte("hostssl all all 127.0.0.1/32 cert\n"),
	} {
		a.postgres.WriteFile(t, name, contents)
	}
	harness.Exec(t, a.remote, "SELECT pg_reload_conf()")
	for harness.Value[string](t, a.remote, "SHOW ssl") != "on" {
		time.Sleep(5 * time.Millisecond)
	}
	file := func(contents []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		harness.Must(t, os.WriteFile(path, contents, 0o600))
		return path
	}
	identity := fmt.Sprintf("sslcert '%s', sslkey '%s'", file(clientCert), file(clientKey))
	for _, step := range []struct{ change, want string }{
		{"ALTER SERVER dw OPTIONS (sslmode 'verify-full', sslrootcert '" + file(serverCert) + "')", "08001"},
		{"ALTER USER MAPPING FOR CURRENT_USER SERVER dw OPTIONS (" + identity + ")", ""},
		{"CREATE USER MAPPING FOR reader SERVER dw OPTIONS (user 'postgres', " + identity + "); SET ROLE reader",
			"2F003"},
		{"ALTER USER MAPPING FOR reader SERVER dw OPTIONS (password_required 'false'); SET ROLE reader", ""},
		{"ALTER SERVER dw OPTIONS (SET sslrootcert '" + file(clientCert) + "')", "08001"},
	} {
		harness.Exec(t, a.local, "RESET ROLE;"+step.change)
		if _, code := outcome(t, a.local, "SELECT prob() FROM r"); code != step.want {
			t.Errorf("after %s the query gives %q, want %q", step.change, code, step.want)
		}
	}
}
