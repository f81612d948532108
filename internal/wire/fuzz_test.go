package wire

import (
	"bytes"
	"encoding/binary"
	"net"
	"testing"
	"time"

	"github.com/jackc/pgproto3/v2"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/server/metrics"
	"github.com/probdb/probdb/internal/session"
)

// recording is a connection whose client sends all that it has to say, and hangs up.
type recording struct {
	in  *bytes.Reader
	out bytes.Buffer
}

func (r *recording) Read(p []byte) (int, error)     { return r.in.Read(p) }
func (r *recording) Write(p []byte) (int, error)    { return r.out.Write(p) }
func (*recording) Close() error                     { return nil }
func (*recording) LocalAddr() net.Addr              { return &net.TCPAddr{IP: net.IPv6loopback} }
func (*recording) RemoteAddr() net.Addr             { return &net.TCPAddr{IP: net.IPv6loopback} }
func (*recording) SetDeadline(time.Time) error      { return nil }
func (*recording) SetReadDeadline(time.Time) error  { return nil }
func (*recording) SetWriteDeadline(time.Time) error { return nil }

func encode(t testing.TB, messages ...pgproto3.FrontendMessage) (data []byte) {
	for _, message := range messages {
		var err error
		data, err = message.Encode(data)
		if err != nil {
			t.Fatal(err)
		}
	}
	return data
}

func seeds(f *testing.F) [][]byte {
	startup := func(user string) pgproto3.FrontendMessage {
		return &pgproto3.StartupMessage{
			ProtocolVersion: pgproto3.ProtocolVersionNumber,
			Parameters:      map[string]string{"user": user},
		}
	}
	return [][]byte{
		encode(f, &pgproto3.CancelRequest{ProcessID: 1, SecretKey: 2}),
		encode(f, &pgproto3.SSLRequest{}, startup("probdb"), &pgproto3.Query{String: "SELECT 1; BEGIN"},
			&pgproto3.Terminate{}),
		encode(f, startup("locked"), &pgproto3.SASLInitialResponse{
			AuthMechanism: "SCRAM-SHA-256",
			Data:          []byte("n,,n=,r=abc"),
		},
			&pgproto3.SASLResponse{Data: []byte("c=biws,r=abc,p=AAAA")}),
		encode(f, startup("probdb"), &pgproto3.Parse{
			Name:          "s",
			Query:         "SELECT $1, $2 FROM generate_series(1, 3)",
			ParameterOIDs: []uint32{23, 1007},
		},
			&pgproto3.Describe{ObjectType: 'S', Name: "s"},
			&pgproto3.Bind{
				PreparedStatement:    "s",
				ParameterFormatCodes: []int16{1, 0},
				Parameters:           [][]byte{{0, 0, 0, 1}, []byte("{1}")},
				ResultFormatCodes:    []int16{1},
			},
			&pgproto3.Execute{MaxRows: 1}, &pgproto3.Flush{}, &pgproto3.Close{ObjectType: 'P'}, &pgproto3.Sync{},
			&pgproto3.FunctionCall{Function: 1}),
		encode(f, startup("probdb"), &pgproto3.Query{
			String: "CREATE TEMP TABLE t (x int); COPY t FROM STDIN; COPY t TO STDOUT; COPY t FROM STDIN",
		},
			&pgproto3.CopyData{Data: []byte("1\n")}, &pgproto3.CopyDone{}, &pgproto3.CopyFail{Message: "no"}),
	}
}

// FuzzConnection plays any bytes as a client. The server must answer in whole
// messages, report no bug of its own, and end the session.
func FuzzConnection(f *testing.F) {
	memory := mem.NewLimit(256 << 20)
	engine, err := session.NewEngine(session.Config{Memory: memory, MaxConnections: 1, Log: zap.NewNop(),
		Metrics:  metrics.New(memory),
		Settings: map[string]string{"statement_timeout": "100ms"}})
	if err != nil {
		f.Fatal(err)
	}
	defer engine.Close()
	admin, err := engine.OpenSuperuser()
	if err != nil {
		f.Fatal(err)
	}
	if _, err := admin.Query(f.Context(), "CREATE ROLE locked LOGIN PASSWORD 'key'"); err != nil {
		f.Fatal(err)
	}
	admin.Close()
	server := &Server{
		Config: Config{
			Engine:       engine,
			Log:          zap.NewNop(),
			Memory:       memory,
			LoginTimeout: time.Minute,
			StallTimeout: time.Minute,
		},
	}
	for _, seed := range seeds(f) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		client := &recording{in: bytes.NewReader(data)}
		newConn(server, client).run()
		if n := len(engine.Sessions()); n > 0 {
			t.Fatalf("%d sessions are left", n)
		}
		for out := bytes.TrimLeft(client.out.Bytes(), "N"); len(out) > 0; {
			if len(out) < 5 || int(binary.BigEndian.Uint32(out[1:])) >= len(out) {
				t.Fatalf("the output ends in part of a message: %q", out)
			}
			end := 1 + binary.BigEndian.Uint32(out[1:])
			var failure pgproto3.ErrorResponse
			if out[0] == 'E' && (failure.Decode(out[5:end]) != nil || failure.Code == pgerr.InternalError) {
				t.Fatalf("the server said %q", out[:end])
			}
			out = out[end:]
		}
	})
}
