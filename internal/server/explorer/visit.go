package explorer

import (
	"context"
	"crypto/rand"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/session"
)

// visit is one page's session. Its requests take turns.
type visit struct {
	expiry    *time.Timer
	ended     context.Context
	end       context.CancelFunc
	interrupt atomic.Pointer[context.CancelFunc] // Of the call that is running, or ran last.

	mu      sync.Mutex
	conn    *session.Conn     // Nil once it has ended.
	answer  *whatif.Answer    // The one that is open, if any.
	run     int               // Counts the queries.
	results []*session.Result // Of the last.
}

func (x *Explorer) login(out http.ResponseWriter, r *http.Request) {
	var request struct{ User, Password, Database string }
	if err := decode(out, r, maxLogin, &request); err != nil {
		reply(out, nil, err)
		return
	}
	remote, _ := netip.ParseAddrPort(r.RemoteAddr) // One that does not parse is not on loopback.
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	conn, err := x.engine.Open(session.Login{User: request.User, Database: request.Database,
		Remote: net.TCPAddrFromAddrPort(remote), Local: local,
		Settings: map[string]string{"application_name": "explorer"}}, request.Password)
	if err != nil {
		reply(out, nil, err)
		return
	}
	token, err := x.admit(conn)
	reply(out, map[string]any{"token": token, "examples": x.config.Examples}, err)
}

func (x *Explorer) admit(conn *session.Conn) (token string, _ error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.visits == nil {
		conn.Close()
		return "", pgerr.New(pgerr.CannotConnectNow, "the database system is shutting down")
	}
	token = rand.Text()
	v := &visit{conn: conn, expiry: time.AfterFunc(x.config.MaxIdle, func() { x.dismiss(token) })}
	v.ended, v.end = context.WithCancel(context.Background())
	x.visits[token] = v
	return token, nil
}

func tokenOf(r *http.Request) string {
	return strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
}

func (x *Explorer) logout(out http.ResponseWriter, r *http.Request) {
	x.dismiss(tokenOf(r))
	reply(out, struct{}{}, nil)
}

// cancel interrupts the running call, which still answers and so can say how far it came.
func (x *Explorer) cancel(out http.ResponseWriter, r *http.Request) {
	if v := x.find(tokenOf(r)); v != nil && v.interrupt.Load() != nil {
		(*v.interrupt.Load())()
	}
	reply(out, struct{}{}, nil)
}

func (x *Explorer) find(token string) *visit {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.visits[token]
}

func (x *Explorer) dismiss(token string) {
	if v := x.find(token); v != nil {
		v.close()
		x.mu.Lock()
		defer x.mu.Unlock()
		delete(x.visits, token)
	}
}

func (v *visit) close() {
	v.end()
	v.mu.Lock()
	defer v.mu.Unlock()
	v.expiry.Stop()
	if v.conn != nil {
		v.answer.Close()
		v.conn.Close()
		v.conn, v.answer, v.results = nil, nil, nil
	}
}

// Close ends every page's session.
func (x *Explorer) Close() {
	x.mu.Lock()
	visits := x.visits
	x.visits = nil
	x.mu.Unlock()
	for _, v := range visits {
		v.close()
	}
}

// inVisit makes a handler of a call that needs a session. Dropping the request cancels it.
func inVisit[Request, Response any](
	x *Explorer, call func(*visit, context.Context, *Request) (Response, error),
) http.HandlerFunc {
	return func(out http.ResponseWriter, r *http.Request) {
		gone := pgerr.New(pgerr.InvalidAuthorizationSpecification, "the session has ended")
		v := x.find(tokenOf(r))
		if v == nil {
			reply(out, nil, gone)
			return
		}
		request := new(Request)
		if err := decode(out, r, maxRequest, request); err != nil {
			reply(out, nil, err)
			return
		}
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		defer context.AfterFunc(v.ended, cancel)()
		response, err := func() (response Response, _ error) {
			v.mu.Lock()
			defer v.mu.Unlock()
			if v.conn == nil || v.conn.Terminated() {
				v.expiry.Reset(0)
				return response, gone
			}
			v.interrupt.Store(&cancel)
			v.expiry.Stop()
			defer v.expiry.Reset(x.config.MaxIdle)
			return call(v, ctx, request)
		}()
		reply(out, response, err)
	}
}
