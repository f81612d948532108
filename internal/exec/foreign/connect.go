package foreign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// target is how one user reaches one server.
type target struct {
	name   string
	params string // A connection string. It holds the password.
}

// targetOf looks a user's mapping up. Every parameter is spelt out, so that nothing comes from this process's
// environment, or from a file that no superuser has named.
func targetOf(catalog *schema.Catalog, server *schema.Server, user types.OID) (target, error) {
	mapping := catalog.MappingFor(server.OID, user)
	if mapping == nil {
		return target{}, pgerr.New(pgerr.UndefinedObject, `user mapping not found for "%s"`, catalog.RoleName(user)).
			WithHint("CREATE USER MAPPING FOR %s SERVER %s gives one.", types.QuoteIdent(catalog.RoleName(user)),
				types.QuoteIdent(server.Name))
	}
	o := server.Options
	remoteUser := cmp.Or(mapping.Options["user"], catalog.RoleName(user))
	password := mapping.Options["password"]
	methods := ""
	// Without a password, a user could be anyone whom the server trusts this machine to be.
	if !catalog.IsSuperuser(user) && passwordRequired(mapping) {
		if password == "" {
			return target{}, pgerr.New("2F003", "password is required").
				WithDetail("Non-superusers must provide a password in the user mapping.")
		}
		methods = "password,md5,scram-sha-256"
	}
	t, quote := target{name: server.Name}, strings.NewReplacer(`\`, `\\`, `'`, `\'`)
	for _, param := range [][2]string{
		{"host", cmp.Or(o["host"], "localhost")}, {"port", cmp.Or(o["port"], "5432")},
		{"dbname", cmp.Or(o["dbname"], remoteUser)},
		{"user", remoteUser}, {"password", password}, {"require_auth", methods},
		{"sslmode", cmp.Or(o["sslmode"], "prefer")},
		{"connect_timeout", cmp.Or(o["connect_timeout"], "10")}, {"target_session_attrs", "any"},
		{"passfile", ""}, {"sslrootcert", o["sslrootcert"]},
		{"sslcert", cmp.Or(mapping.Options["sslcert"], o["sslcert"])},
		{"sslkey", cmp.Or(mapping.Options["sslkey"], o["sslkey"])},
		{"sslpassword", mapping.Options["sslpassword"]},
	} {
		t.params += fmt.Sprintf("%s='%s' ", param[0], quote.Replace(param[1]))
	}
	t.params += fmt.Sprintf("application_name='%s'", quote.Replace(cmp.Or(o["application_name"], "probdb")))
	return t, nil
}

func passwordRequired(mapping *schema.UserMapping) bool {
	value, err := types.Parse(types.Bool, mapping.Options["password_required"], nil)
	return err != nil || value.(bool)
}

func (t target) connect(ctx context.Context) (*pgconn.PgConn, error) {
	config, err := pgconn.ParseConfig(t.params)
	if err != nil {
		// The error itself quotes them.
		return nil, t.unreachable(cmp.Or(errors.Unwrap(err), errors.New("its options are not valid")))
	}
	config.RuntimeParams = map[string]string{
		"application_name": config.RuntimeParams["application_name"],
		"client_encoding":  "UTF8",
	}
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, cmp.Or(pgerr.Interrupted(ctx), t.unreachable(err))
	}
	return conn, nil
}

func (t target) unreachable(err error) error {
	return pgerr.New(pgerr.SqlclientUnableToEstablishSqlconnection, `could not connect to server "%s"`, t.name).
		WithDetail("%v", err).
		WithHint("Check that it is running, and the options of the server and of the user mapping.")
}

// failure words an error of a query.
func (t target) failure(err error, catalog *schema.Catalog, sql string) error {
	remote, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || remote.SeverityUnlocalized != "ERROR" {
		return pgerr.New(pgerr.ConnectionFailure, `lost the connection to server "%s"`, t.name).WithDetail("%v", err)
	}
	if _, rest, ok := strings.Cut(remote.Message, badProbability); ok {
		oid, value, _ := strings.Cut(rest, ": ")
		number, _ := strconv.ParseUint(oid, 10, 32)
		if rel := catalog.Relation(types.OID(number)); rel != nil && rel.Probability() >= 0 {
			return probabilityError(rel, strings.TrimRight(value, `"«» `))
		}
	}
	return &pgerr.Error{Code: remote.Code, Message: remote.Message, Detail: remote.Detail, Hint: remote.Hint,
		Where: fmt.Sprintf(`remote SQL command on server "%s": %.2000s`, t.name, sql)}
}

func probabilityError(rel *schema.Relation, value string) error {
	column := rel.Columns[rel.Probability()].Name
	e := pgerr.New(pgerr.CheckViolation, `probability %s in column "%s" of foreign table "%s" is out of range`, value,
		column, rel.Name)
	if value == "NULL" {
		e = pgerr.New(pgerr.NotNullViolation, `null probability in column "%s" of foreign table "%s"`, column, rel.Name)
	}
	e.Table, e.Column = rel.Name, column
	return e.WithHint("Correct the row on its server, or attach a view that scales such values or leaves them out.")
}
