package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/session/auth"
	"github.com/probdb/probdb/internal/session/settings"
)

// FirstName is the name of the first user and of the first database.
const FirstName = "probdb"

// reservedSessions is how far superusers may pass the limit on connections.
const reservedSessions = 3

// Login is what a client says about itself, and where it is.
type Login struct {
	User, Database string
	Settings       map[string]string // As in a startup packet, so also "options".
	// Remote is the client's address, and Local the one that it reached. Both
	// are nil for the server's own code.
	Remote, Local net.Addr
}

// nearby reports whether the client is on this machine.
func (l Login) nearby() bool {
	address, ok := l.Remote.(*net.TCPAddr)
	return l.Remote == nil || ok && address.IP.IsLoopback()
}

// HasPassword reports whether the first user has a password. Until then,
// clients on loopback need none, unless their own role has one.
func (e *Engine) HasPassword() bool {
	first := e.store.Catalog().Role(schema.FirstUser)
	return first == nil || first.Verifier != ""
}

// SetPassword gives the first user a password, unless it has that one already.
func (e *Engine) SetPassword(ctx context.Context, password string) error {
	txn := e.store.Begin(schema.FirstDatabase)
	defer txn.Rollback()
	txn.StartStatement()
	role := *txn.Catalog().Role(schema.FirstUser)
	if old, ok := auth.ParseVerifier(role.Verifier); ok && old.Matches(password) && role.ValidUntil == nil {
		return nil
	}
	var err error
	role.Verifier, err = schema.NewVerifier(password)
	if err != nil {
		return err
	}
	role.ValidUntil = nil
	if err := txn.Put(ctx, &role); err != nil {
		return err
	}
	return txn.Commit()
}

// Challenge returns the verifier whose password the client must prove before
// Connect, or nil if it needs none. A user who cannot get in meets a decoy.
func (e *Engine) Challenge(login Login) *auth.Verifier {
	role := e.store.Catalog().RoleNamed(login.User)
	if role == nil || role.Verifier == "" {
		if login.nearby() && !e.HasPassword() {
			return nil
		}
	} else if verifier, ok := auth.ParseVerifier(role.Verifier); ok &&
		(role.ValidUntil == nil || time.Now().Before(*role.ValidUntil)) {
		return verifier
	}
	return auth.Decoy(e.decoySecret, login.User)
}

// WrongPassword counts a failed challenge and returns its error.
func (e *Engine) WrongPassword(user string) error {
	e.Metrics.Failed(pgerr.InvalidPassword)
	return pgerr.New(pgerr.InvalidPassword, "password authentication failed for user %q", user)
}

// Connect opens a session for a client that has passed its Challenge.
func (e *Engine) Connect(login Login, client Client) (*Session, error) {
	cat := e.store.Catalog()
	role, database, err := e.resolve(cat, login)
	if err != nil {
		return nil, err
	}
	s := &Session{engine: e, client: client, login: login, started: time.Now(), database: database.OID, user: role.OID,
		memory: e.Memory.Child(), statements: map[string]*prepared{}, portals: map[string]*portal{}}
	s.store = e.store.NewClient(database.OID)
	s.login.User, s.login.Database, s.parent = role.Name, database.Name, context.Background()
	var entropy [20]byte
	rand.Read(entropy[:])
	s.secret = binary.BigEndian.Uint32(entropy[16:])
	s.random.Seed(binary.BigEndian.Uint64(entropy[:]), binary.BigEndian.Uint64(entropy[8:]))
	if err := s.applyStartupSettings(cat, role, database); err != nil {
		return nil, err
	}
	s.Rest()
	return s, e.admit(s, role, database)
}

// resolve finds the role and the database that a login means.
func (e *Engine) resolve(cat *schema.Catalog, login Login) (*schema.Role, *schema.Database, error) {
	role := cat.RoleNamed(login.User)
	if role == nil && (login.Remote == nil || login.nearby() && !e.HasPassword()) {
		role = cat.Role(schema.FirstUser)
	}
	name := cmp.Or(login.Database, login.User)
	database := cat.DatabaseNamed(name)
	if database == nil && (name == "postgres" || name == login.User) {
		database = cmp.Or(cat.DatabaseNamed(FirstName), cat.Database(schema.FirstDatabase))
	}
	switch {
	case role == nil:
		return nil, nil, pgerr.New(pgerr.InvalidAuthorizationSpecification, "role %q does not exist", login.User)
	case !role.Login:
		return nil, nil, pgerr.New(pgerr.InvalidAuthorizationSpecification, "role %q is not permitted to log in",
			role.Name)
	case database == nil:
		return nil, nil, pgerr.New(pgerr.InvalidCatalogName, "database %q does not exist", name).
			WithHint("The database that a server starts with is named %s.", FirstName)
	case database.NoConnect:
		return nil, nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
			"database %q is not currently accepting connections", name)
	}
	return role, database, cat.Check(role.OID, database, schema.Connect)
}

// admit registers a session, unless that would pass a limit.
func (e *Engine) admit(s *Session, role *schema.Role, database *schema.Database) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	var ofRole, inDatabase int32
	for _, other := range e.sessions {
		if other.user == role.OID {
			ofRole++
		}
		if other.database == database.OID {
			inDatabase++
		}
	}
	switch {
	case len(e.sessions) >= e.MaxConnections+reservedSessions, len(e.sessions) >= e.MaxConnections && !role.Superuser:
		return pgerr.New(pgerr.TooManyConnections, "sorry, too many clients already").
			WithHint("Close some connections, or start the server with a higher --max-connections.")
	case !role.Superuser && role.ConnLimit >= 0 && ofRole >= role.ConnLimit:
		return pgerr.New(pgerr.TooManyConnections, "too many connections for role %q", role.Name)
	case !role.Superuser && database.ConnLimit >= 0 && inDatabase >= database.ConnLimit:
		return pgerr.New(pgerr.TooManyConnections, "too many connections for database %q", database.Name)
	}
	for s.pid == 0 || e.sessions[s.pid] != nil {
		e.lastPID = e.lastPID%math.MaxInt32 + 1
		s.pid = e.lastPID
	}
	s.tempSchema = fmt.Sprintf("pg_temp_%d", s.pid)
	e.sessions[s.pid] = s
	e.Metrics.SetSessions(len(e.sessions))
	return nil
}

// applyStartupSettings layers the database's, the role's and the client's
// settings over the server's.
func (s *Session) applyStartupSettings(cat *schema.Catalog, role *schema.Role, database *schema.Database) error {
	values := s.engine.defaults.Clone()
	if err := s.becomeUser(values, cat, role.Name); err != nil {
		return err
	}
	for _, stored := range slices.Concat(database.Settings, role.Settings) {
		name, value, _ := strings.Cut(stored, "=")
		trial := values.Clone() // One that has gone stale, such as a dropped role, must not lock the user out.
		if s.assign(trial, cat, name, value) == nil {
			values = trial
		}
	}
	requested, err := parseOptions(s.login.Settings["options"])
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(s.login.Settings)) {
		if name != "options" {
			requested = append(requested, [2]string{name, s.login.Settings[name]})
		}
	}
	for _, setting := range requested {
		if err := settings.Check(setting[0], role.Superuser); err != nil {
			return err
		}
		if err := s.assign(values, cat, setting[0], setting[1]); err != nil {
			return err
		}
	}
	s.initial, s.settings = values, settings.NewState(values)
	return values.UseModes(values.DefaultModes)
}

// parseOptions reads the names and values in "-c name=value --name=value".
func parseOptions(options string) (pairs [][2]string, _ error) {
	// A backslash escapes a space or itself. No option holds a NUL, so that can stand in.
	words := strings.Fields(strings.NewReplacer(`\\`, `\`, `\ `, "\x00").Replace(options))
	for i := 0; i < len(words); i++ {
		word := words[i]
		if word == "-c" && i+1 < len(words) {
			i++
			word += words[i]
		}
		name, value, ok := strings.Cut(word[min(2, len(word)):], "=")
		if !ok || !strings.HasPrefix(word, "-c") && !strings.HasPrefix(word, "--") {
			return nil, pgerr.New(pgerr.SyntaxError, "invalid command-line argument for server process: %s", word).
				WithHint("Write each option as -c name=value.")
		}
		pairs = append(pairs, [2]string{strings.ReplaceAll(name, "-", "_"), strings.ReplaceAll(value, "\x00", " ")})
	}
	return pairs, nil
}
