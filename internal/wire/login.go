package wire

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/session/auth"
)

// The codes that take the place of a protocol version in a startup packet.
const (
	cancelRequest = 80877102
	sslRequest    = 80877103
	gssRequest    = 80877104
)

// login takes the connection from its first byte to its first ReadyForQuery.
func (c *conn) login() error {
	defer c.server.logins.Add(-1)
	if c.server.logins.Add(1) > maxLogins {
		return pgerr.New(pgerr.TooManyConnections, "too many clients are logging in at once")
	}
	c.deadline = time.Now().Add(c.server.LoginTimeout)
	c.expired = pgerr.New(pgerr.ConfigurationLimitExceeded, "the client did not log in within %s",
		c.server.LoginTimeout)
	parameters, err := c.negotiate()
	if err != nil {
		return err
	}
	login := session.Login{User: parameters["user"], Database: parameters["database"], Settings: parameters,
		Remote: c.socket.RemoteAddr(), Local: c.socket.LocalAddr()}
	if err := c.checkStartup(parameters); err != nil {
		return err
	}
	if verifier := c.server.Engine.Challenge(login); verifier != nil {
		if err := c.authenticate(login.User, verifier); err != nil {
			return err
		}
	}
	c.send(&pgproto3.AuthenticationOk{})
	s, err := c.server.Engine.Connect(login, c)
	if err != nil {
		return pgerr.From(err)
	}
	c.mu.Lock()
	c.session = s
	c.mu.Unlock()
	s.ReportSettings(c.sendSetting)
	pid, secret := s.Key()
	c.send(&pgproto3.BackendKeyData{ProcessID: pid, SecretKey: secret})
	c.ready()
	return c.broken
}

// checkStartup checks the parameters that are not settings, and removes them.
func (c *conn) checkStartup(parameters map[string]string) error {
	if parameters["user"] == "" {
		return pgerr.New(pgerr.InvalidAuthorizationSpecification, "no user name specified in startup packet")
	}
	if c.server.RequireTLS && !c.encrypted() {
		return pgerr.New(pgerr.InvalidAuthorizationSpecification, "this server accepts only TLS connections").
			WithHint("Connect with sslmode=require.")
	}
	if mode, ok := parameters["replication"]; ok && !slices.Contains([]string{"false", "off", "no", "0"}, mode) {
		return pgerr.Unsupported("replication")
	}
	for _, name := range []string{"user", "database", "replication"} {
		delete(parameters, name)
	}
	return nil
}

func (c *conn) encrypted() bool {
	_, ok := c.stream.(*tls.Conn)
	return ok
}

// negotiate answers requests for encryption until the startup message comes.
func (c *conn) negotiate() (map[string]string, error) {
	asked := map[uint32]bool{}
	for {
		packet, err := c.in.startupPacket()
		if err != nil {
			return nil, err
		}
		code := binary.BigEndian.Uint32(packet)
		switch {
		case code == cancelRequest:
			var request pgproto3.CancelRequest
			if decode(&request, packet) == nil {
				c.server.Engine.Cancel(request.ProcessID, request.SecretKey)
			}
			return nil, errGoodbye
		case code != sslRequest && code != gssRequest || asked[code] || c.encrypted():
			return c.readStartup(packet)
		case code == sslRequest && c.server.Certificate != nil:
			err = c.startTLS()
		default:
			_, err = c.stream.Write([]byte{'N'})
		}
		if err != nil {
			return nil, err
		}
		asked[code] = true
	}
}

func (c *conn) startTLS() error {
	if c.in.Buffered() > 0 { // It could have been put there by a man in the middle.
		return violation("received unencrypted data after SSL request")
	}
	if _, err := c.stream.Write([]byte{'S'}); err != nil {
		return err
	}
	secure := tls.Server(c.socket, &tls.Config{
		Certificates: []tls.Certificate{*c.server.Certificate},
		MinVersion:   tls.VersionTLS12,
	})
	c.stream = secure
	c.in.Reset(secure)
	return secure.Handshake()
}

// readStartup decodes a startup message of any version 3.x, and tells a newer
// client what this server speaks.
func (c *conn) readStartup(packet []byte) (map[string]string, error) {
	major, minor := binary.BigEndian.Uint16(packet), binary.BigEndian.Uint16(packet[2:])
	if major != 3 {
		return nil, pgerr.New(pgerr.FeatureNotSupported,
			"unsupported frontend protocol %d.%d: server supports 3.0 to 3.0", major, minor)
	}
	packet = bytes.Clone(packet)
	binary.BigEndian.PutUint32(packet, pgproto3.ProtocolVersionNumber)
	var startup pgproto3.StartupMessage
	if err := decode(&startup, packet); err != nil {
		return nil, violation("invalid startup packet layout")
	}
	var unknown []string
	for name := range startup.Parameters {
		if strings.HasPrefix(name, "_pq_.") {
			unknown = append(unknown, name)
			delete(startup.Parameters, name)
		}
	}
	if minor > 0 || len(unknown) > 0 {
		start := c.begin('v') // NegotiateProtocolVersion
		c.out = binary.BigEndian.AppendUint32(c.out, pgproto3.ProtocolVersionNumber)
		c.out = binary.BigEndian.AppendUint32(c.out, uint32(len(unknown)))
		for _, name := range slices.Sorted(slices.Values(unknown)) {
			c.out = append(append(c.out, name...), 0)
		}
		c.finish(start)
	}
	return startup.Parameters, nil
}

// authenticate runs a SCRAM exchange, bound to the TLS channel if the client can.
func (c *conn) authenticate(user string, verifier *auth.Verifier) error {
	mechanisms := []string{auth.Mechanism}
	binding := c.channelBinding()
	if binding != nil {
		mechanisms = []string{auth.Mechanism + "-PLUS", auth.Mechanism}
	}
	exchange, err := verifier.Exchange(binding)
	if err != nil {
		return err
	}
	var first pgproto3.SASLInitialResponse
	if err := c.ask(&pgproto3.AuthenticationSASL{AuthMechanisms: mechanisms}, &first); err != nil {
		return err
	}
	if !slices.Contains(mechanisms, first.AuthMechanism) {
		return violation("client selected an invalid SASL authentication mechanism")
	}
	challenge, err := exchange.Step(string(first.Data))
	if err != nil {
		return violation("malformed SCRAM message")
	}
	var proof pgproto3.SASLResponse
	if err := c.ask(&pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)}, &proof); err != nil {
		return err
	}
	signature, err := exchange.Step(string(proof.Data))
	if err != nil || !exchange.Valid() {
		return c.server.Engine.WrongPassword(user)
	}
	c.send(&pgproto3.AuthenticationSASLFinal{Data: []byte(signature)})
	return nil
}

// ask sends a request for authentication and reads the client's answer.
func (c *conn) ask(request pgproto3.BackendMessage, answer pgproto3.FrontendMessage) error {
	c.send(request)
	if err := c.flush(); err != nil {
		return err
	}
	kind, size, err := c.in.header()
	if err != nil {
		return err
	}
	if kind == 'X' {
		return errGoodbye
	}
	if kind != 'p' {
		return violation("expected SASL response, got message type %d", kind)
	}
	body, err := c.in.body(size, maxSmallMessage)
	if err != nil {
		return err
	}
	return decode(answer, body)
}

// channelBinding returns the tls-server-end-point data of RFC 5929, or nil
// where there is none.
func (c *conn) channelBinding() []byte {
	if !c.encrypted() || c.server.Certificate.Leaf == nil {
		return nil
	}
	switch leaf := c.server.Certificate.Leaf; leaf.SignatureAlgorithm {
	case x509.SHA1WithRSA, x509.ECDSAWithSHA1, x509.SHA256WithRSA, x509.ECDSAWithSHA256:
		sum := sha256.Sum256(leaf.Raw)
		return sum[:]
	case x509.SHA384WithRSA, x509.ECDSAWithSHA384:
		sum := sha512.Sum384(leaf.Raw)
		return sum[:]
	case x509.SHA512WithRSA, x509.ECDSAWithSHA512:
		sum := sha512.Sum512(leaf.Raw)
		return sum[:]
	}
	return nil
}
