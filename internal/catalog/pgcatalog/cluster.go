package pgcatalog

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

const (
	defaultTablespace types.OID = 1663
	globalTablespace  types.OID = 1664
	hiddenPassword              = "********"
)

func (n names) superuser() bool { return n.cat.IsSuperuser(n.scope.User) }

func roleRow(r *schema.Role) row {
	return row{"oid": r.OID, "rolname": r.Name, "rolsuper": r.Superuser, "rolinherit": r.Inherit,
		"rolcreaterole": r.CreateRole,
		"rolcreatedb":   r.CreateDB, "rolcanlogin": r.Login, "rolreplication": r.Replication,
		"rolbypassrls": r.BypassRLS,
		"rolconnlimit": r.ConnLimit, "rolvaliduntil": r.ValidUntil}
}

// verifier shows a password's hash only to a superuser, whoever owns the view that asks.
func (n names) verifier(r *schema.Role) any {
	return when(r.Verifier != "", choose(n.superuser(), r.Verifier, hiddenPassword))
}

func (s *scan) authIDs() {
	for _, r := range schema.All[*schema.Role](s.cat) {
		s.emit(merged(roleRow(r), row{"rolpassword": s.verifier(r)}))
	}
}

func (s *scan) roles() {
	for _, r := range schema.All[*schema.Role](s.cat) {
		s.emit(merged(roleRow(r), row{"rolpassword": hiddenPassword, "rolconfig": nonEmpty(r.Settings)}))
	}
}

// users fills pg_user and pg_shadow.
func (s *scan) users() {
	for _, r := range schema.All[*schema.Role](s.cat) {
		if r.Login {
			s.emit(row{"usename": r.Name, "usesysid": r.OID, "usecreatedb": r.CreateDB, "usesuper": r.Superuser,
				"userepl": r.Replication, "usebypassrls": r.BypassRLS, "valuntil": r.ValidUntil,
				"useconfig": nonEmpty(r.Settings),
				"passwd":    choose[any](s.rel.Name == "pg_shadow", s.verifier(r), hiddenPassword)})
		}
	}
}

func (s *scan) groups() {
	roles := schema.All[*schema.Role](s.cat)
	members := map[types.OID][]types.OID{}
	for _, r := range roles {
		for _, m := range r.MemberOf {
			members[m.Role] = append(members[m.Role], r.OID)
		}
	}
	for _, r := range roles {
		if !r.Login {
			s.emit(row{"groname": r.Name, "grosysid": r.OID, "grolist": append([]types.OID{}, members[r.OID]...)})
		}
	}
}

func (s *scan) members() {
	for _, r := range schema.All[*schema.Role](s.cat) {
		for _, m := range r.MemberOf {
			s.emit(row{"roleid": m.Role, "member": r.OID, "grantor": m.Grantor, "admin_option": m.Admin})
		}
	}
}

func (s *scan) roleSettings() {
	for _, db := range schema.All[*schema.Database](s.cat) {
		if len(db.Settings) > 0 {
			s.emit(row{"setdatabase": db.OID, "setconfig": db.Settings})
		}
	}
	for _, r := range schema.All[*schema.Role](s.cat) {
		if len(r.Settings) > 0 {
			s.emit(row{"setrole": r.OID, "setconfig": r.Settings})
		}
	}
}

// databases reports the locale C.UTF-8: text sorts by code point, and case follows Unicode.
func (s *scan) databases() {
	for _, db := range schema.All[*schema.Database](s.cat) {
		s.emit(row{"oid": db.OID, "datname": db.Name, "datdba": db.Owner, "encoding": encodingUTF8,
			"datlocprovider": "c",
			"datistemplate":  db.Template, "datallowconn": !db.NoConnect, "datconnlimit": db.ConnLimit,
			"dattablespace": defaultTablespace, "datcollate": "C.UTF-8", "datctype": "C.UTF-8",
			"datacl": s.aclItems(db.ACL)})
	}
}

func tablespaceList() []builtin {
	return []builtin{{defaultTablespace, "pg_default"}, {globalTablespace, "pg_global"}}
}

func (s *scan) tablespaces() {
	for _, t := range tablespaceList() {
		s.emit(row{"oid": t.oid, "spcname": t.name, "spcowner": schema.FirstUser})
	}
}

func (s *scan) namespaces() {
	for _, n := range schema.All[*schema.Namespace](s.cat) {
		s.emit(row{"oid": n.OID, "nspname": n.Name, "nspowner": n.Owner, "nspacl": s.aclItems(n.ACL)})
	}
}

func (s *scan) defaultACLs() {
	for _, d := range schema.All[*schema.DefaultACL](s.cat) {
		s.emit(row{"oid": d.OID, "defaclrole": d.Role, "defaclnamespace": d.Namespace, "defaclobjtype": d.Kind,
			"defaclacl": append([]string{}, s.aclItems(d.ACL)...)})
	}
}

// initialPrivileges tells pg_dump that the grants on system objects need no restoring.
func (s *scan) initialPrivileges() {
	for _, n := range schema.All[*schema.Namespace](s.cat) {
		if n.Database == 0 {
			s.emit(row{"objoid": n.OID, "classoid": pgNamespace, "privtype": "i", "initprivs": s.aclItems(n.ACL)})
		}
	}
	for _, rel := range slices.DeleteFunc(s.relations(),
		func(rel *schema.Relation) bool { return rel.Kind != schema.Virtual }) {
		s.emit(row{"objoid": rel.OID, "classoid": pgClass, "privtype": "i", "initprivs": s.aclItems(rel.ACL)})
	}
}
