package settings

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
)

// ServerVersion is the release of PostgreSQL whose behaviour probdb has.
const ServerVersion = "15.8"

// definitions lists every setting, and positions finds one by its lower-case name.
var (
	definitions = slices.Concat(probabilities(), behaviour(), formats(), identity(), facts(), accepted())
	positions   = indexByName(definitions)
)

func indexByName(all []Definition) map[string]int {
	index := map[string]int{}
	for i, d := range all {
		index[strings.ToLower(d.Name)] = i
	}
	return index
}

func probabilities() []Definition {
	return []Definition{
		duration("probdb.exact_timeout", "30s",
			"Time allowed for exact probabilities in one statement; 0 for no limit.",
			func(v *Values) *time.Duration { return &v.ExactTimeout }),
		duration("probdb.bounds_time", "1s", "Time that one statement spends on tightening bounds.",
			func(v *Values) *time.Duration { return &v.BoundsTime }),
		integer("probdb.seed", "0", "Seed of prob_approx; 0 draws a fresh one for each statement.", math.MinInt64,
			math.MaxInt64).
			then(func(v *Values, text string) (_ string, err error) {
				v.Seed, err = strconv.ParseInt(text, 10, 64)
				if err != nil {
					return "", invalid("probdb.seed", text)
				}
				return text, nil
			}),
		boolean("probdb.cache", "on", "Reuses lineage and compiled forms while the rows stand.").
			flag(func(v *Values) *bool { return &v.Cache }),
	}
}

func behaviour() []Definition {
	levels := []string{"serializable", "repeatable read", "read committed", "read uncommitted"}
	slow := duration("log_min_duration_statement", "1s", "Logs statements that take this long; -1 for none.",
		func(v *Values) *time.Duration { return &v.SlowQuery })
	slow.Min, slow.Context = -1, "superuser"
	return []Definition{
		slow,
		text("search_path", `"$user", public`, "Schemas searched for names that are not qualified.").
			then(applySearchPath),
		text("application_name", "", "Name shown in pg_stat_activity and the log.").then(applyApplicationName).report(),
		enum("client_min_messages", "notice", "Lowest level of message sent to the client.",
			"debug5", "debug4", "debug3", "debug2", "debug1", "debug", "log", "info", "notice", "warning", "error").
			word(func(v *Values) *string { return &v.ClientMinMessages }),
		duration("statement_timeout", "0", "Time allowed for a statement; 0 for no limit.",
			func(v *Values) *time.Duration { return &v.StatementTimeout }),
		duration("lock_timeout", "0", "Time allowed for one wait for a lock; 0 for no limit.",
			func(v *Values) *time.Duration { return &v.LockTimeout }),
		duration("idle_in_transaction_session_timeout", "0",
			"Time allowed between the statements of a transaction; 0 for no limit.",
			func(v *Values) *time.Duration { return &v.IdleInTransactionTimeout }),
		duration("transaction_timeout", "0", "Time allowed for a transaction; 0 for no limit.",
			func(v *Values) *time.Duration { return &v.TransactionTimeout }),
		boolean("quote_all_identifiers", "off", "Whether generated SQL quotes every name.").
			flag(func(v *Values) *bool { return &v.Format.QuoteAll }),
		duration("idle_session_timeout", "0", "Time allowed between transactions; 0 for no limit.",
			func(v *Values) *time.Duration { return &v.IdleTimeout }),
		enum("default_transaction_isolation", "read committed", "Isolation level of new transactions.", levels...).
			word(func(v *Values) *string { return &v.DefaultModes.Isolation }),
		boolean("default_transaction_read_only", "off", "Whether new transactions are read-only.").
			flag(func(v *Values) *bool { return &v.DefaultModes.ReadOnly }).report(),
		boolean("default_transaction_deferrable", "off", "Whether new transactions are deferrable.").
			flag(func(v *Values) *bool { return &v.DefaultModes.Deferrable }),
		enum("transaction_isolation", "read committed", "Isolation level of this transaction.", levels...).
			word(func(v *Values) *string { return &v.Modes.Isolation }).lasting(),
		boolean("transaction_read_only", "off", "Whether this transaction is read-only.").
			flag(func(v *Values) *bool { return &v.Modes.ReadOnly }).lasting(),
		boolean("transaction_deferrable", "off", "Whether this transaction is deferrable.").
			flag(func(v *Values) *bool { return &v.Modes.Deferrable }).lasting(),
	}
}

func formats() []Definition {
	return []Definition{
		text("client_encoding", "UTF8", "Character set of the client.").report().
			then(func(v *Values, name string) (string, error) {
				charset, ok := codec.LookupCharset(name)
				v.Charset = charset
				if !ok {
					return "", invalid("client_encoding", name)
				}
				return charset.String(), nil
			}),
		text("DateStyle", "ISO, MDY", "Format of dates and times.").report().
			then(func(v *Values, style string) (_ string, err error) {
				v.Format.DateStyle, err = types.ParseDateStyle(style, v.Format.DateStyle)
				return v.Format.DateStyle, err
			}),
		text("TimeZone", "UTC", "Time zone in which timestamps are read and shown.").report().
			then(func(v *Values, name string) (_ string, err error) {
				v.Format.Zone, err = types.LoadZone(name)
				return v.Format.Zone.String(), err
			}),
		enum("IntervalStyle", "postgres", "Format of intervals.", "postgres", "postgres_verbose", "sql_standard",
			"iso_8601").
			word(func(v *Values) *string { return &v.Format.IntervalStyle }).report(),
		integer("extra_float_digits", "1", "Above 0, floats are shown exactly; else rounded.", -15, 3).
			then(func(v *Values, digits string) (_ string, err error) {
				v.Format.ExtraFloatDigits, err = strconv.Atoi(digits)
				return digits, err
			}),
		enum("bytea_output", "hex", "Format of bytea.", "escape", "hex").
			then(func(v *Values, format string) (string, error) {
				v.Format.ByteaEscape = format == "escape"
				return format, nil
			}),
	}
}

func identity() []Definition {
	all := []Definition{
		text("session_authorization", "", "The session's user.").report(),
		text("role", "none", "The current role."),
		boolean("is_superuser", "off", "Whether the current role is a superuser.").report(),
	}
	all[2].Context = "internal"
	for i := range all {
		all[i].hidden, all[i].survivesReset = true, true
	}
	return all
}

// facts are the settings that describe the server.
func facts() []Definition {
	built := []Definition{
		text("server_version", ServerVersion, "Release of PostgreSQL that the server is compatible with.").report(),
		whole("server_version_num", "150008", "That release as a number."),
		text("server_encoding", "UTF8", "Character set of stored text.").report(),
		boolean("integer_datetimes", "on", "Whether times are held as integers.").report(),
		boolean("in_hot_standby", "off", "Whether the server is a standby.").report(),
		text("lc_collate", "C", "Locale by which text sorts."),
		text("lc_ctype", "C.UTF-8", "Locale by which characters are classified."),
		whole("max_identifier_length", "63", "Longest name, in bytes."),
		whole("max_index_keys", "32", "Most columns in an index."),
		whole("max_function_args", "100", "Most arguments of a function."),
		whole("block_size", "8192", "Unit of pg_class.relpages, in bytes."),
		whole("max_prepared_transactions", "0", "Most transactions in two-phase commit."),
		text("wal_level", "minimal", "There is no log to replicate from."),
	}
	started := []Definition{
		whole("max_connections", "500", "Most sessions at once."),
		whole("superuser_reserved_connections", "3", "Further sessions that only superusers may open."),
		whole("port", "5433", "Port that the server listens on."),
		text("listen_addresses", "", "Address that the server listens on."),
		boolean("ssl", "off", "Whether the server offers TLS."),
		memory("probdb.memory_limit", "0", "Memory that tables and statements may use together."),
	}
	for i := range built {
		built[i].Context = "internal"
	}
	for i := range started {
		started[i].Context = "postmaster"
	}
	return append(built, started...)
}

// accepted are the settings that clients set or show and that steer nothing here.
func accepted() []Definition {
	const inert, only = "Accepted for compatibility; it has no effect.", "Only the default is supported."
	var all []Definition
	add := func(define func(name, boot, description string) Definition, boot, names string) {
		for name := range strings.FieldsSeq(names) {
			all = append(all, define(name, boot, inert))
		}
	}
	choice := func(choices ...string) func(name, boot, description string) Definition {
		return func(name, boot, description string) Definition { return enum(name, boot, description, choices...) }
	}
	add(boolean, "on", "standard_conforming_strings array_nulls")
	add(boolean, "off", "transform_null_equals default_with_oids")
	add(text, "", "default_tablespace")
	add(text, "heap", "default_table_access_method")
	add(choice("origin", "replica", "local"), "origin", "session_replication_role")
	for i := range all {
		all[i].fixed, all[i].Description, all[i].reported = true, only, all[i].Name == "standard_conforming_strings"
	}
	add(boolean, "on",
		`check_function_bodies row_security synchronize_seqscans escape_string_warning geqo track_activities
		track_counts enable_seqscan enable_indexscan enable_indexonlyscan enable_bitmapscan enable_tidscan enable_sort
		enable_hashagg enable_hashjoin enable_mergejoin enable_nestloop enable_material enable_memoize enable_partition_pruning`)
	add(boolean, "off", "jit track_io_timing")
	add(choice("local", "remote_write", "remote_apply", "on", "off"), "on", "synchronous_commit")
	add(choice("content", "document"), "content", "xmloption")
	add(choice("base64", "hex"), "base64", "xmlbinary")
	add(choice("safe_encoding", "on", "off"), "safe_encoding", "backslash_quote")
	add(choice("auto", "force_generic_plan", "force_custom_plan"), "auto", "plan_cache_mode")
	add(choice("scram-sha-256"), "scram-sha-256", "password_encryption")
	add(choice("pglz", "lz4"), "pglz", "default_toast_compression")
	add(text, "C", "lc_messages lc_monetary lc_numeric lc_time")
	add(text, "", "temp_tablespaces restrict_nonsystem_relation_kind")
	add(text, "Default", "timezone_abbreviations")
	add(text, "pg_catalog.simple", "default_text_search_config")
	add(memory, "4MB", "work_mem")
	add(memory, "64MB", "maintenance_work_mem")
	add(memory, "8MB", "temp_buffers")
	add(memory, "4GB", "effective_cache_size")
	add(whole, "2", "max_parallel_workers_per_gather max_parallel_maintenance_workers")
	add(whole, "8", "max_parallel_workers join_collapse_limit from_collapse_limit")
	add(whole, "100", "default_statistics_target")
	add(whole, "0", "tcp_keepalives_idle tcp_keepalives_interval tcp_keepalives_count ssl_renegotiation_limit")
	add(fraction, "1", "seq_page_cost")
	add(fraction, "4", "random_page_cost")
	add(fraction, "0.1", "cursor_tuple_fraction")
	add(milliseconds, "1s", "deadlock_timeout")
	add(milliseconds, "0", "client_connection_check_interval tcp_user_timeout")
	return all
}

func text(name, boot, description string) Definition {
	return Definition{Name: name, Boot: boot, Description: description, Type: "string", Context: "user"}
}

func boolean(name, boot, description string) Definition {
	d := text(name, boot, description)
	d.Type = "bool"
	return d
}

func enum(name, boot, description string, choices ...string) Definition {
	d := text(name, boot, description)
	d.Type, d.Choices = "enum", choices
	return d
}

func integer(name, boot, description string, least, most float64) Definition {
	d := text(name, boot, description)
	d.Type, d.Min, d.Max = "integer", least, most
	return d
}

func whole(name, boot, description string) Definition {
	return integer(name, boot, description, 0, math.MaxInt32)
}

func fraction(name, boot, description string) Definition {
	d := integer(name, boot, description, 0, math.MaxFloat64)
	d.Type = "real"
	return d
}

func memory(name, boot, description string) Definition {
	return integer(name, boot, description, 0, 1<<53).in("kB")
}

func milliseconds(name, boot, description string) Definition {
	return whole(name, boot, description).in("ms")
}

func duration(name, boot, description string, field func(*Values) *time.Duration) Definition {
	return milliseconds(name, boot, description).then(func(v *Values, text string) (string, error) {
		n, err := strconv.Atoi(text)
		*field(v) = time.Duration(n) * time.Millisecond
		return text, err
	})
}

func (d Definition) in(unit string) Definition {
	d.Unit = unit
	if boot, err := d.number(d.Boot); err == nil {
		d.Boot = boot
	}
	return d
}

func (d Definition) then(apply func(*Values, string) (string, error)) Definition {
	d.apply = apply
	return d
}

func (d Definition) flag(field func(*Values) *bool) Definition {
	return d.then(func(v *Values, text string) (string, error) {
		*field(v) = text == "on"
		return text, nil
	})
}

func (d Definition) word(field func(*Values) *string) Definition {
	return d.then(func(v *Values, text string) (string, error) {
		*field(v) = text
		return text, nil
	})
}

func (d Definition) report() Definition {
	d.reported = true
	return d
}

func (d Definition) lasting() Definition {
	d.survivesReset = true
	return d
}

func applyApplicationName(v *Values, name string) (string, error) {
	printable := []byte(name[:min(len(name), 63)])
	for i, b := range printable {
		if b < ' ' || b > '~' {
			printable[i] = '?'
		}
	}
	v.ApplicationName = string(printable)
	return v.ApplicationName, nil
}

func applySearchPath(v *Values, list string) (string, error) {
	v.SearchPath = nil
	for rest := strings.TrimSpace(list); rest != ""; {
		name, after, ok := cutIdentifier(rest)
		after, comma := strings.CutPrefix(strings.TrimSpace(after), ",")
		rest = strings.TrimSpace(after)
		if !ok || comma != (rest != "") {
			return "", invalid("search_path", list).WithDetail("List syntax is invalid.")
		}
		v.SearchPath = append(v.SearchPath, name)
	}
	return list, nil
}

// cutIdentifier reads a list's first name, folding it unless it is quoted.
func cutIdentifier(list string) (name, rest string, ok bool) {
	if list[0] != '"' {
		end := strings.IndexAny(list+",", ", \t\n")
		return strings.ToLower(list[:end]), list[end:], end > 0
	}
	for rest = list; strings.HasPrefix(rest, `"`); {
		var part string
		part, rest, ok = strings.Cut(rest[1:], `"`)
		if !ok {
			return "", "", false
		}
		name += `"` + part
	}
	return name[1:], rest, true
}
