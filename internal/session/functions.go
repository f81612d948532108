package session

import (
	"fmt"
	"maps"
	"net"
	"runtime"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/server/version"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// body is a function of the session.
type body func(x *execution, args []types.Value) (types.Value, error)

func volatile(name string, result types.Type, call body, args ...types.Type) *fn.Function {
	return &fn.Function{Name: name, Args: args, Result: result, Volatility: fn.Volatile,
		Scalar: func(c *fn.Call, args []types.Value) (types.Value, error) {
			return call(c.Env.Host.(*execution), args)
		}}
}

func stable(name string, result types.Type, call body, args ...types.Type) *fn.Function {
	f := volatile(name, result, call, args...)
	f.Volatility = fn.Stable
	return f
}

// fact declares a stable function without arguments.
func fact(name string, result types.Type, get func(x *execution) types.Value) *fn.Function {
	return stable(name, result, func(x *execution, _ []types.Value) (types.Value, error) { return get(x), nil })
}

func takingNulls(f *fn.Function) *fn.Function {
	f.TakesNulls = true
	return f
}

// functions declares the SQL functions that read or change a session.
func functions() []*fn.Function {
	text, boolean := types.Text, types.Bool
	currentUser := func(x *execution) types.Value { return x.Catalog().RoleName(x.Scope().User) }
	return slices.Concat(advisoryFunctions(), sequenceFunctions(), transactionIDFunctions(), []*fn.Function{
		fact("version", text, func(*execution) types.Value {
			return fmt.Sprintf("PostgreSQL %s (probdb %s) on %s-%s, compiled by %s, 64-bit",
				settings.ServerVersion, version.Number(), runtime.GOARCH, runtime.GOOS, runtime.Version())
		}),
		fact("current_user", types.Name, currentUser),
		fact("getpgusername", types.Name, currentUser),
		fact("session_user", types.Name, func(x *execution) types.Value {
			return x.Catalog().RoleName(x.values.Load().SessionUser)
		}),
		fact("current_database", types.Name, func(x *execution) types.Value { return x.session.login.Database }),
		fact("current_query", text, func(x *execution) types.Value { return x.source }),
		fact("pg_backend_pid", types.Int4, func(x *execution) types.Value { return int64(x.session.pid) }),
		fact("pg_client_encoding", types.Name, func(x *execution) types.Value {
			return x.values.Load().Charset.String()
		}),
		fact("pg_is_in_recovery", boolean, func(*execution) types.Value { return false }),
		fact("pg_postmaster_start_time", types.TimestampTZ, func(x *execution) types.Value {
			return timestamp(x.session.engine.started)
		}),
		fact("pg_conf_load_time", types.TimestampTZ, func(x *execution) types.Value {
			return timestamp(x.session.engine.started)
		}),
		fact("inet_client_addr", text, func(x *execution) types.Value { return host(x.session.login.Remote) }),
		fact("inet_client_port", types.Int4, func(x *execution) types.Value { return port(x.session.login.Remote) }),
		fact("inet_server_addr", text, func(x *execution) types.Value { return host(x.session.login.Local) }),
		fact("inet_server_port", types.Int4, func(x *execution) types.Value { return port(x.session.login.Local) }),
		stable("current_setting", text, currentSetting, text),
		stable("current_setting", text, currentSetting, text, boolean),
		takingNulls(volatile("set_config", text, setConfig, text, text, boolean)),
		takingNulls(volatile("pg_notify", types.Void, pgNotify, text, text)),
		{Name: "pg_listening_channels", Result: text, Volatility: fn.Stable, Rows: listeningChannels},
		volatile("pg_export_snapshot", text, exportSnapshot),
		volatile("pg_cancel_backend", boolean, signal((*Session).Cancel), types.Int4),
		volatile("pg_terminate_backend", boolean, signal(terminateByCommand), types.Int4),
	})
}

func host(address net.Addr) types.Value {
	if tcp, ok := address.(*net.TCPAddr); ok {
		return tcp.IP.String()
	}
	return nil
}

func port(address net.Addr) types.Value {
	if tcp, ok := address.(*net.TCPAddr); ok {
		return int64(tcp.Port)
	}
	return nil
}

func currentSetting(x *execution, args []types.Value) (types.Value, error) {
	_, value, err := x.values.Load().Show(args[0].(string))
	if err != nil && len(args) == 2 && args[1].(bool) {
		return nil, nil
	}
	return value, err
}

func setConfig(x *execution, args []types.Value) (_ types.Value, err error) {
	name, named := args[0].(string)
	if !named {
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "SET requires parameter name")
	}
	local := args[2] == true
	if value, given := args[1].(string); given {
		err = x.session.setConfig(name, value, local)
	} else {
		err = x.session.set(stmt.Assignment{Name: name, Default: true}, local)
	}
	if err != nil {
		return nil, err
	}
	x.values.Store(x.session.settings.Current)
	return currentSetting(x, args[:1])
}

func pgNotify(x *execution, args []types.Value) (types.Value, error) {
	channel, _ := args[0].(string)
	payload, _ := args[1].(string)
	return "", x.session.queue(event{notify, channel, payload})
}

func listeningChannels(c *fn.Call, _ []types.Value, emit func(...types.Value) error) error {
	for _, channel := range slices.Sorted(maps.Keys(c.Env.Host.(*execution).channels)) {
		if err := emit(channel); err != nil {
			return err
		}
	}
	return nil
}

func terminateByCommand(s *Session) {
	s.Terminate(pgerr.New(pgerr.AdminShutdown, "terminating connection due to administrator command"))
}

// signal returns a function that acts on another session, if the caller may.
func signal(act func(*Session)) body {
	return func(x *execution, args []types.Value) (types.Value, error) {
		target := x.session.engine.session(uint32(args[0].(int64)))
		if target == nil {
			x.session.warn(pgerr.Warning, "PID %d is not a session of this server", args[0])
			return false, nil
		}
		if err := x.maySignal(target); err != nil {
			return nil, err
		}
		act(target)
		return true, nil
	}
}

func (x *execution) maySignal(target *Session) error {
	switch cat, user := x.Catalog(), x.Scope().User; {
	case cat.IsSuperuser(target.user) && !cat.IsSuperuser(user):
		return pgerr.New(pgerr.InsufficientPrivilege, "must be a superuser to signal a superuser's session")
	case !cat.ActsAs(user, target.user) && !cat.ActsAs(user, schema.RoleSignalBackend):
		return pgerr.New(pgerr.InsufficientPrivilege, "must be a member of the session's role, or of pg_signal_backend")
	}
	return nil
}

// transactionIDFunctions number the transactions that ask.
func transactionIDFunctions() (all []*fn.Function) {
	for _, name := range []string{"txid_current", "pg_current_xact_id"} {
		all = append(all,
			volatile(name, types.Int8, func(x *execution, _ []types.Value) (types.Value, error) {
				return x.session.transactionID(), nil
			}),
			volatile(name+"_if_assigned", types.Int8, func(x *execution, _ []types.Value) (types.Value, error) {
				if x.session.txn.id == 0 && !x.session.HoldsLocks() {
					return nil, nil
				}
				return x.session.transactionID(), nil
			}))
	}
	return all
}

func (s *Session) transactionID() int64 {
	if s.txn.id == 0 {
		s.txn.id = s.engine.transactions.Add(1)
	}
	return s.txn.id
}
