package server_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/probdb/probdb/tests/harness"
)

// patience bounds a wait that only a bug would use up.
const patience = time.Minute

// peer is the client's end of a connection, message by message.
type peer struct {
	net.Conn
	*pgproto3.Frontend
	t *testing.T
}

// dial opens a connection on which nothing has been sent.
func dial(t *testing.T, s *harness.Server) *peer {
	conn, err := net.Dial("tcp", s.Addr().String())
	harness.Must(t, err)
	return newPeer(t, conn)
}

// login opens a connection that is ready for a query.
func login(t *testing.T, dsn string) *peer {
	conn, err := pgconn.Connect(t.Context(), dsn)
	harness.Must(t, err)
	hijacked, err := conn.Hijack()
	harness.Must(t, err)
	return newPeer(t, hijacked.Conn)
}

func newPeer(t *testing.T, conn net.Conn) *peer {
	harness.Must(t, conn.SetDeadline(time.Now().Add(patience)))
	t.Cleanup(func() { conn.Close() })
	return &peer{conn, pgproto3.NewFrontend(conn, conn), t}
}

// runTranscript plays a file in which ">" starts what is sent and "<" the
// replies that must follow.
func runTranscript(t *testing.T, dsn, path string) {
	text, err := os.ReadFile(path)
	harness.Must(t, err)
	p := login(t, dsn)
	for i, line := range strings.Split(string(text), "\n") {
		if messages, ok := strings.CutPrefix(line, "> "); ok {
			p.send(messages)
		} else if want, ok := strings.CutPrefix(line, "< "); ok {
			if got := p.replies(want); got != want {
				t.Fatalf("%s:%d: got %s, want %s", path, i+1, got, want)
			}
		}
	}
}

// send writes messages that " / " separates. A name of "-" is the empty one.
//
//	Query SQL                  Describe S|P NAME       CopyData "BYTES"
//	Parse NAME [OID...]: SQL   Execute PORTAL [LIMIT]  CopyDone, CopyFail TEXT
//	Bind PORTAL NAME [ARG...]  Close S|P NAME          Sync, Flush, Raw "BYTES"
//
// An ARG is text, NULL, "BYTES" in the binary format, or ->N for a result's format.
func (p *peer) send(messages string) {
	p.t.Helper()
	var data []byte
	for message := range strings.SplitSeq(messages, " / ") {
		kind, rest, _ := strings.Cut(message, " ")
		if kind == "Raw" {
			data = append(data, p.unquote(rest)...)
			continue
		}
		var err error
		data, err = p.message(kind, rest).Encode(data)
		harness.Must(p.t, err)
	}
	_, err := p.Write(data)
	harness.Must(p.t, err)
}

func (p *peer) message(kind, rest string) pgproto3.FrontendMessage {
	head, sql, _ := strings.Cut(rest, ": ")
	words := strings.Fields(head)
	for i, word := range words {
		if word == "-" {
			words[i] = ""
		}
	}
	switch kind {
	case "Query":
		return &pgproto3.Query{String: rest}
	case "Parse":
		parse := &pgproto3.Parse{Name: words[0], Query: sql}
		for _, oid := range words[1:] {
			parse.ParameterOIDs = append(parse.ParameterOIDs, uint32(p.number(oid)))
		}
		return parse
	case "Bind":
		return p.bind(words)
	case "Describe":
		return &pgproto3.Describe{ObjectType: words[0][0], Name: words[1]}
	case "Execute":
		return &pgproto3.Execute{Portal: words[0], MaxRows: uint32(p.number(append(words, "0")[1]))}
	case "Close":
		return &pgproto3.Close{ObjectType: words[0][0], Name: words[1]}
	case "CopyData":
		return &pgproto3.CopyData{Data: p.unquote(rest)}
	case "CopyFail":
		return &pgproto3.CopyFail{Message: rest}
	}
	return map[string]pgproto3.FrontendMessage{
		"Sync":     &pgproto3.Sync{},
		"Flush":    &pgproto3.Flush{},
		"CopyDone": &pgproto3.CopyDone{},
	}[kind]
}

func (p *peer) bind(words []string) *pgproto3.Bind {
	bind := &pgproto3.Bind{DestinationPortal: words[0], PreparedStatement: words[1]}
	for _, word := range words[2:] {
		value, format := []byte(word), int16(0)
		switch {
		case strings.HasPrefix(word, "->"):
			bind.ResultFormatCodes = append(bind.ResultFormatCodes, int16(p.number(word[2:])))
			continue
		case word == "NULL":
			value = nil
		case strings.HasPrefix(word, `"`):
			value, format = p.unquote(word), 1
		}
		bind.Parameters = append(bind.Parameters, value)
		bind.ParameterFormatCodes = append(bind.ParameterFormatCodes, format)
	}
	return bind
}

func (p *peer) number(word string) int {
	n, err := strconv.Atoi(word)
	harness.Must(p.t, err)
	return n
}

func (p *peer) unquote(word string) []byte {
	text, err := strconv.Unquote(word)
	harness.Must(p.t, err)
	return []byte(text)
}

// replies reads messages for as long as they could still become want.
func (p *peer) replies(want string) (got string) {
	for got != want && strings.HasPrefix(want, got) && !strings.HasSuffix(got, "EOF") {
		got = strings.TrimSpace(got + " " + p.reply())
	}
	return got
}

func (p *peer) expect(want string) {
	p.t.Helper()
	if got := p.replies(want); got != want {
		p.t.Fatalf("got %s, want %s", got, want)
	}
}

// reply returns the next message as its type's letter with its main contents, or EOF.
func (p *peer) reply() string {
	message, err := p.Receive()
	if os.IsTimeout(err) {
		return "(nothing) EOF"
	} else if err != nil {
		return "EOF"
	}
	var parts []string
	add := func(format string, args ...any) { parts = append(parts, fmt.Sprintf(format, args...)) }
	switch m := message.(type) {
	case *pgproto3.RowDescription:
		for _, f := range m.Fields {
			add("%s:%d%s", f.Name, f.DataTypeOID, strings.Repeat("b", int(f.Format)))
		}
	case *pgproto3.ParameterDescription:
		for _, oid := range m.ParameterOIDs {
			add("%d", oid)
		}
	case *pgproto3.DataRow:
		for _, value := range m.Values {
			add("%s", shown(value))
		}
	case *pgproto3.CopyData:
		add("%s", shown(m.Data))
	case *pgproto3.CommandComplete:
		add("%s", m.CommandTag)
	case *pgproto3.ErrorResponse:
		add("%s", m.Code)
		if m.Position > 0 {
			add("%d", m.Position)
		}
	case *pgproto3.NoticeResponse:
		add("%s", m.Code)
	case *pgproto3.ParameterStatus:
		add("%s=%s", m.Name, m.Value)
	case *pgproto3.NotificationResponse:
		add("%s,%s", m.Channel, m.Payload)
	case *pgproto3.ReadyForQuery:
		add("%c", m.TxStatus)
	}
	encoded, err := message.Encode(nil)
	harness.Must(p.t, err)
	if parts == nil {
		return string(encoded[:1])
	}
	return fmt.Sprintf("%c(%s)", encoded[0], strings.Join(parts, ","))
}

func shown(value []byte) string {
	if value == nil {
		return "NULL"
	}
	quoted := strconv.Quote(string(value))
	return quoted[1 : len(quoted)-1]
}

// await returns once a condition holds.
func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for ; !holds(); time.Sleep(2 * time.Millisecond) {
		if ctx.Err() != nil {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
