package session

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/types"
)

// row is a row of a system view by column name. What is missing is NULL.
type row = map[string]types.Value

// SessionRows returns the rows of a system view that shows sessions.
func (x *execution) SessionRows(view string) []row {
	switch s := x.session; view {
	case "pg_settings":
		return s.settingRows()
	case "pg_stat_activity":
		return s.activityRows(x.view.Catalog())
	case "pg_stat_progress_sampling":
		return s.samplingRows(x.view.Catalog())
	case "pg_prepared_statements":
		return s.statementRows()
	case "pg_cursors":
		return s.cursorRows()
	}
	return nil
}

func timestamp(t time.Time) types.Value {
	if t.IsZero() {
		return nil
	}
	return types.FromTime(t)
}

func (s *Session) settingRows() (rows []row) {
	for _, e := range s.settings.Current.List(s.initial) {
		r := row{"name": e.Name, "setting": e.Setting, "category": "Client Connection Defaults",
			"short_desc": e.Description,
			"context":    e.Context, "vartype": e.Type, "source": "default", "boot_val": e.Boot, "reset_val": e.Initial,
			"pending_restart": false}
		if e.Setting != e.Initial {
			r["source"] = "session"
		} else if e.Setting != e.Boot {
			r["source"] = "override"
		}
		if strings.HasPrefix(e.Name, "probdb.") {
			r["category"] = "Customized Options"
		} else if e.Context == "internal" {
			r["category"] = "Preset Options"
		}
		if e.Unit != "" {
			r["unit"] = e.Unit
		}
		if e.Min < e.Max {
			r["min_val"], r["max_val"] = settings.Number(e.Min), settings.Number(e.Max)
		}
		if e.Choices != nil {
			choices := make([]types.Value, len(e.Choices))
			for i, choice := range e.Choices {
				choices[i] = choice
			}
			r["enumvals"] = types.NewArray(types.Text, choices)
		}
		rows = append(rows, r)
	}
	return rows
}

// activityRows shows every session, but what it is doing only to those who may know.
func (s *Session) activityRows(cat *schema.Catalog) (rows []row) {
	const longestQuery = 1024
	viewer := s.scope().User
	for _, other := range s.engine.Sessions() {
		other.mu.Lock()
		a := other.activity
		other.mu.Unlock()
		r := row{"datid": int64(other.database), "datname": other.login.Database, "pid": int64(other.pid),
			"usesysid": int64(other.user), "usename": other.login.User, "application_name": a.application,
			"query": "<insufficient privilege>"}
		if cat.ActsAs(viewer, other.user) || cat.ActsAs(viewer, schema.RoleReadStats) {
			maps.Copy(r, row{"client_addr": host(other.login.Remote), "client_port": port(other.login.Remote),
				"backend_start": timestamp(other.started), "xact_start": timestamp(a.xactStart),
				"query_start":  timestamp(a.queryStart),
				"state_change": timestamp(a.changed), "state": a.state, "backend_type": "client backend",
				"query": strings.ToValidUTF8(a.query[:min(len(a.query), longestQuery)], "")})
			if a.state != "active" {
				r["wait_event_type"], r["wait_event"] = "Client", "ClientRead"
			}
		}
		rows = append(rows, r)
	}
	return rows
}

// samplingRows shows the sessions that are drawing worlds, and how far they are to those who may know.
func (s *Session) samplingRows(cat *schema.Catalog) (rows []row) {
	viewer := s.scope().User
	for _, other := range s.engine.Sessions() {
		if !other.sampling.Running.Load() {
			continue
		}
		r := row{"pid": int64(other.pid), "datid": int64(other.database), "datname": other.login.Database}
		if cat.ActsAs(viewer, other.user) || cat.ActsAs(viewer, schema.RoleReadStats) {
			r["worlds_done"] = other.sampling.Done.Load()
			if total := other.sampling.Total.Load(); total > 0 {
				r["worlds_total"] = total
			}
		}
		rows = append(rows, r)
	}
	return rows
}

func (s *Session) statementRows() (rows []row) {
	for _, name := range slices.Sorted(maps.Keys(s.statements)) {
		p := s.statements[name]
		params := make([]types.Value, len(p.params))
		for i, t := range p.params {
			params[i] = int64(t.OID)
		}
		if name != "" {
			rows = append(rows, row{"name": name, "statement": p.source, "prepare_time": timestamp(p.created),
				"parameter_types": types.NewArray(types.RegType, params), "from_sql": p.fromSQL,
				"generic_plans": p.runs, "custom_plans": int64(0)})
		}
	}
	return rows
}

func (s *Session) cursorRows() (rows []row) {
	for _, name := range slices.Sorted(maps.Keys(s.portals)) {
		if p := s.portals[name]; name != "" {
			rows = append(rows, row{"name": name, "statement": p.statement.source, "is_holdable": p.holdable(),
				"is_binary": p.declared != nil && p.declared.Binary, "is_scrollable": p.cursor != nil &&
					p.cursor.history > 0,
				"creation_time": timestamp(p.created)})
		}
	}
	return rows
}
