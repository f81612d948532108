package server_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/tests/harness"
)

func withPassword(password string) harness.Option {
	return func(c *server.Config) { c.Password = password }
}

// whoami logs in, and returns "user@database" or the SQLSTATE of the refusal.
func whoami(t *testing.T, dsn string) string {
	conn, err := pgconn.Connect(t.Context(), dsn)
	if err != nil {
		return harness.Code(err)
	}
	defer conn.Close(t.Context())
	results, err := conn.Exec(t.Context(), "SELECT current_user || '@' || current_database()").ReadAll()
	harness.Must(t, err)
	return string(results[0].Rows[0][0])
}

func checkLogins(t *testing.T, s *harness.Server, cases [][4]string) {
	t.Helper()
	for _, c := range cases {
		if got := whoami(t, s.URL(c[0], c[1], c[2])); got != c[3] {
			t.Errorf("user %q, password %q, database %q: got %s, want %s", c[0], c[1], c[2], got, c[3])
		}
	}
}

func TestLoopbackNeedsNoPassword(t *testing.T) {
	s := harness.Start(t)
	harness.Exec(t, s.Connect(t), "CREATE ROLE known LOGIN; CREATE ROLE locked LOGIN PASSWORD 'key'; CREATE ROLE crowd")
	checkLogins(t, s, [][4]string{
		{"anyone", "", "anyone", "probdb@probdb"},
		{"anyone", "", "postgres", "probdb@probdb"},
		{"anyone", "", "missing", "3D000"},
		{"known", "", "known", "known@probdb"},
		{"locked", "guess", "probdb", "28P01"},
		{"locked", "key", "probdb", "locked@probdb"},
		{"crowd", "", "probdb", "28000"},
	})
}

func TestPasswords(t *testing.T) {
	s := harness.Start(t, withPassword("sésame"))
	harness.Exec(t, s.Connect(t), `CREATE ROLE reader LOGIN PASSWORD 'books'; CREATE ROLE bare LOGIN;
		CREATE ROLE lapsed LOGIN PASSWORD 'old' VALID UNTIL '2001-01-01'`)
	harness.Exec(t, s.Connect(t), "CREATE DATABASE private")
	harness.Exec(t, s.Connect(t), "REVOKE CONNECT ON DATABASE private FROM PUBLIC")
	checkLogins(t, s, [][4]string{
		{"probdb", "sésame", "private", "probdb@private"},
		{"probdb", "sesame", "probdb", "28P01"},
		{"anyone", "sésame", "probdb", "28P01"},
		{"reader", "books", "probdb", "reader@probdb"},
		{"reader", "books", "private", "42501"},
		{"reader", "wrong", "missing", "28P01"},
		{"bare", "any", "probdb", "28P01"},
		{"lapsed", "old", "probdb", "28P01"},
	})
	if out, err := s.Psql(t, "SELECT current_user", "-At"); err != nil || out != "probdb\n" {
		t.Errorf("psql: %v: %s", err, out)
	}

	// Code in the process meets the same checks.
	browser := session.Login{User: "reader", Remote: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}}
	if _, err := s.Engine.Open(browser, "wrong"); !pgerr.Is(err, pgerr.InvalidPassword) {
		t.Errorf("Open with a wrong password: %v", err)
	}
	conn, err := s.Engine.Open(browser, "books")
	harness.Must(t, err)
	defer conn.Close()
	if _, err := conn.Query(t.Context(), "CREATE ROLE friend"); !pgerr.Is(err, pgerr.InsufficientPrivilege) {
		t.Errorf("CREATE ROLE as reader: %v", err)
	}
}

func TestPasswordIsKeptWithTheData(t *testing.T) {
	dir := t.TempDir()
	harness.Must(t, harness.Start(t, harness.WithData(dir), withPassword("first")).Stop())
	checkLogins(t, harness.Start(t, harness.WithData(dir)), [][4]string{
		{"probdb", "first", "probdb", "probdb@probdb"},
		{"probdb", "other", "probdb", "28P01"},
	})
}

func TestNoPasswordKeepsToLoopback(t *testing.T) {
	for _, open := range []harness.Option{
		func(c *server.Config) { c.Listen = ":0" }, func(c *server.Config) { c.HTTP = "0.0.0.0:0" },
	} {
		config := server.Defaults()
		config.Listen = "127.0.0.1:0"
		open(&config)
		s, err := server.Start(t.Context(), config)
		if err == nil {
			harness.Must(t, s.Shutdown(t.Context()))
		}
		if err == nil || !strings.Contains(err.Error(), "without a password") {
			t.Errorf("listening on %q and %q: %v", config.Listen, config.HTTP, err)
		}
	}
	stranger := session.Login{User: "probdb", Remote: &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}}
	if _, err := harness.Start(t).Engine.Open(stranger, ""); !pgerr.Is(err, pgerr.InvalidPassword) {
		t.Errorf("a login from another machine: %v", err)
	}
}

func TestTLS(t *testing.T) {
	cert, key := harness.SelfSigned(t)
	s := harness.Start(t, withPassword("secret"), func(c *server.Config) {
		c.TLSCert = cert
		c.TLSKey = key
		c.RequireTLS = true
	})
	for mode, want := range map[string]string{"verify-full&sslrootcert=" + cert: "probdb@probdb", "disable": "28000"} {
		if got := whoami(t, strings.Replace(s.DSN(), "prefer", mode, 1)); got != want {
			t.Errorf("sslmode=%s: got %s, want %s", mode, got, want)
		}
	}
	for _, binding := range []string{"require", "disable"} {
		if out, err := s.Psql(t, "SHOW ssl", "-At", "sslmode=require channel_binding="+binding); err != nil ||
			out != "on\n" {
			t.Errorf("psql with channel_binding=%s: %v: %s", binding, err, out)
		}
	}
	p := dial(t, s)
	p.send(`Raw "\x00\x00\x00\x08\x04\xd2\x16\x2fplain text"`)
	p.expect("E(08P01) EOF")
}

// One HTTP port takes both: the explorer only over TLS, and the health check either way.
func TestExplorerTLS(t *testing.T) {
	cert, key := harness.SelfSigned(t)
	s := harness.Start(t, func(c *server.Config) {
		c.TLSCert = cert
		c.TLSKey = key
		c.RequireTLS = true
		c.HTTP = "127.0.0.1:0"
	})
	text, err := os.ReadFile(cert)
	harness.Must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	client := &http.Client{
		Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true},
	}
	for url, want := range map[string]int{
		"https://%s/":        200,
		"http://%s/":         403,
		"https://%s/healthz": 200,
		"http://%s/healthz":  200,
	} {
		response, err := client.Get(fmt.Sprintf(url, s.HTTPAddr()))
		harness.Must(t, err)
		response.Body.Close()
		if response.StatusCode != want {
			t.Errorf("%s: got %d, want %d", url, response.StatusCode, want)
		}
	}
}

func startup(version uint32, parameters map[string]string) string {
	packet, _ := (&pgproto3.StartupMessage{ProtocolVersion: version, Parameters: parameters}).Encode(nil)
	return fmt.Sprintf("Raw %q", packet)
}

func TestNewerProtocolIsNegotiatedDown(t *testing.T) {
	p := dial(t, harness.Start(t))
	p.send(startup(3<<16|2, map[string]string{"user": "probdb", "_pq_.novelty": "on"}))
	message, err := p.Receive()
	harness.Must(t, err)
	offer, ok := message.(*pgproto3.NegotiateProtocolVersion)
	if !ok || offer.NewestMinorProtocol&0xffff != 0 ||
		!slices.Equal(offer.UnrecognizedOptions, []string{"_pq_.novelty"}) {
		t.Fatalf("got %+v", message)
	}
	for reply := p.reply(); reply != "Z(I)"; reply = p.reply() {
		if reply[0] == 'E' {
			t.Fatalf("got %s", reply)
		}
	}
	p.send("Query SELECT 1 AS n")
	p.expect("T(n:23) D(1) C(SELECT 1) Z(I)")
}

func TestStartupRefusals(t *testing.T) {
	s := harness.Start(t)
	for packet, want := range map[string]string{
		startup(4<<16, map[string]string{"user": "probdb"}):                                "E(0A000) EOF",
		startup(3<<16, map[string]string{"database": "probdb"}):                            "E(28000) EOF",
		startup(3<<16, map[string]string{"user": "probdb", "replication": "true"}):         "E(0A000) EOF",
		startup(3<<16, map[string]string{"user": "probdb", "TimeZone": "Nowhere"}):         "R E(22023) EOF",
		startup(3<<16, map[string]string{"user": "probdb", "options": "-c nothing=1"}):     "R E(42704) EOF",
		startup(3<<16, map[string]string{"user": "probdb", "x": strings.Repeat("x", 2e4)}): "E(54000) EOF",
		`Raw "GET /a HTTP/1.1\r\n\r\n"`:                                                    "E(54000) EOF",
		`Raw "\x00\x00\x00\x01"`:                                                           "E(08P01) EOF",
	} {
		p := dial(t, s)
		p.send(packet)
		if p.replies(want) != want {
			t.Errorf("%.100s did not give %s", packet, want)
		}
	}
}

func TestLoginTimeout(t *testing.T) {
	dial(t, harness.Start(t, func(c *server.Config) { c.LoginTimeout = 20 * time.Millisecond })).expect("E(53400) EOF")
}

func TestStartupSettingsAreLayered(t *testing.T) {
	s := harness.Start(t, func(c *server.Config) {
		c.Settings = map[string]string{
			"a.server":   "server",
			"a.database": "server",
			"a.role":     "server",
			"a.client":   "server",
		}
	})
	harness.Exec(t, s.Connect(t),
		`ALTER DATABASE probdb SET a.database = 'database'; ALTER DATABASE probdb SET a.role = 'database';
		ALTER ROLE probdb SET a.role = 'role'; ALTER ROLE probdb SET a.client = 'role'`)
	out, err := s.Psql(t,
		"SET a.client = 'later'; RESET ALL; SHOW a.server; SHOW a.database; SHOW a.role; SHOW a.client",
		"-Atq", "options='-c a.client=client'")
	if want := "server\ndatabase\nrole\nclient\n"; err != nil || out != want {
		t.Errorf("got %q, %v; want %q", out, err, want)
	}
}

func TestConnectionLimit(t *testing.T) {
	s := harness.Start(t, func(c *server.Config) { c.MaxConnections = 2 })
	harness.Exec(t, s.Connect(t), "CREATE ROLE guest LOGIN")
	first := s.ConnectAs(t, "guest", "", "probdb")
	checkLogins(t, s, [][4]string{{"guest", "", "probdb", "53300"}, {"probdb", "", "probdb", "probdb@probdb"}})
	harness.Must(t, first.Close(t.Context()))
	await(t, "there is room again", func() bool { return whoami(t, s.URL("guest", "", "probdb")) == "guest@probdb" })
}
