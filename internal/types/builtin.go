package types

type typeFlags uint8

const (
	storable typeFlags = 1 << iota
	preferred
	textOnly // It has no binary format.
)

// builtin is a row of pg_type. The array types are derived from these.
type builtin struct {
	oid                    OID
	name, sqlName          string
	length                 int16
	letters                string // typtype, typcategory, typalign and typstorage.
	elem, array, collation OID
	io                     string // What the names of its input and output functions start with.
	flags                  typeFlags
}

var builtins = []builtin{
	{16, "bool", "boolean", 1, "bBcp", 0, 1000, 0, "bool", storable | preferred},
	{17, "bytea", "", -1, "bUix", 0, 1001, 0, "bytea", storable},
	{18, "char", `"char"`, 1, "bZcp", 0, 1002, 0, "char", storable},
	{19, "name", "", 64, "bScp", 18, 1003, 950, "name", storable},
	{20, "int8", "bigint", 8, "bNdp", 0, 1016, 0, "int8", storable},
	{21, "int2", "smallint", 2, "bNsp", 0, 1005, 0, "int2", storable},
	{22, "int2vector", "", -1, "bAip", 21, 1006, 0, "int2vector", storable},
	{23, "int4", "integer", 4, "bNip", 0, 1007, 0, "int4", storable},
	{24, "regproc", "", 4, "bNip", 0, 1008, 0, "regproc", storable},
	{25, "text", "", -1, "bSix", 0, 1009, 100, "text", storable | preferred},
	{26, "oid", "", 4, "bNip", 0, 1028, 0, "oid", storable | preferred},
	{27, "tid", "", 6, "bUsp", 0, 1010, 0, "tid", 0},
	{28, "xid", "", 4, "bUip", 0, 1011, 0, "xid", storable},
	{29, "cid", "", 4, "bUip", 0, 1012, 0, "cid", 0},
	{30, "oidvector", "", -1, "bAip", 26, 1013, 0, "oidvector", storable},
	{114, "json", "", -1, "bUix", 0, 199, 0, "json_", storable},
	{142, "xml", "", -1, "bUix", 0, 143, 0, "xml_", 0},
	{194, "pg_node_tree", "", -1, "bZix", 0, 0, 100, "pg_node_tree_", storable},
	{600, "point", "", 16, "bGdp", 701, 1017, 0, "point_", 0},
	{601, "lseg", "", 32, "bGdp", 600, 1018, 0, "lseg_", 0},
	{602, "path", "", -1, "bGdx", 0, 1019, 0, "path_", 0},
	{603, "box", "", 32, "bGdp", 600, 1020, 0, "box_", 0},
	{604, "polygon", "", -1, "bGdx", 0, 1027, 0, "poly_", 0},
	{628, "line", "", 24, "bGdp", 701, 629, 0, "line_", 0},
	{650, "cidr", "", -1, "bIim", 0, 651, 0, "cidr_", 0},
	{700, "float4", "real", 4, "bNip", 0, 1021, 0, "float4", storable},
	{701, "float8", "double precision", 8, "bNdp", 0, 1022, 0, "float8", storable | preferred},
	{705, "unknown", "", -2, "pXcp", 0, 0, 0, "unknown", 0},
	{718, "circle", "", 24, "bGdp", 0, 719, 0, "circle_", 0},
	{774, "macaddr8", "", 8, "bUip", 0, 775, 0, "macaddr8_", 0},
	{790, "money", "", 8, "bNdp", 0, 791, 0, "cash_", 0},
	{829, "macaddr", "", 6, "bUip", 0, 1040, 0, "macaddr_", 0},
	{869, "inet", "", -1, "bIim", 0, 1041, 0, "inet_", preferred},
	{1033, "aclitem", "", 12, "bUip", 0, 1034, 0, "aclitem", storable | textOnly},
	{1042, "bpchar", "character", -1, "bSix", 0, 1014, 100, "bpchar", storable},
	{1043, "varchar", "character varying", -1, "bSix", 0, 1015, 100, "varchar", storable},
	{1082, "date", "", 4, "bDip", 0, 1182, 0, "date_", storable},
	{1083, "time", "time without time zone", 8, "bDdp", 0, 1183, 0, "time_", storable},
	{1114, "timestamp", "timestamp without time zone", 8, "bDdp", 0, 1115, 0, "timestamp_", storable},
	{1184, "timestamptz", "timestamp with time zone", 8, "bDdp", 0, 1185, 0, "timestamptz_", storable | preferred},
	{1186, "interval", "", 16, "bTdp", 0, 1187, 0, "interval_", storable | preferred},
	{1266, "timetz", "time with time zone", 12, "bDdp", 0, 1270, 0, "timetz_", storable},
	{1560, "bit", "", -1, "bVix", 0, 1561, 0, "bit_", storable},
	{1562, "varbit", "bit varying", -1, "bVix", 0, 1563, 0, "varbit_", storable | preferred},
	{1700, "numeric", "", -1, "bNim", 0, 1231, 0, "numeric_", storable},
	{1790, "refcursor", "", -1, "bUix", 0, 2201, 0, "text", 0},
	{2202, "regprocedure", "", 4, "bNip", 0, 2207, 0, "regprocedure", storable},
	{2203, "regoper", "", 4, "bNip", 0, 2208, 0, "regoper", storable},
	{2204, "regoperator", "", 4, "bNip", 0, 2209, 0, "regoperator", storable},
	{2205, "regclass", "", 4, "bNip", 0, 2210, 0, "regclass", storable},
	{2206, "regtype", "", 4, "bNip", 0, 2211, 0, "regtype", storable},
	{2249, "record", "", -1, "pPdx", 0, 2287, 0, "record_", 0},
	{2275, "cstring", "", -2, "pPcp", 0, 1263, 0, "cstring_", 0},
	{2276, "any", `"any"`, 4, "pPip", 0, 0, 0, "any_", textOnly},
	{2277, "anyarray", "", -1, "pPdx", 0, 0, 0, "anyarray_", 0},
	{2278, "void", "", 4, "pPip", 0, 0, 0, "void_", 0},
	{2279, "trigger", "", 4, "pPip", 0, 0, 0, "trigger_", textOnly},
	{2281, "internal", "", 8, "pPdp", 0, 0, 0, "internal_", textOnly},
	{2283, "anyelement", "", 4, "pPip", 0, 0, 0, "anyelement_", textOnly},
	{2776, "anynonarray", "", 4, "pPip", 0, 0, 0, "anynonarray_", textOnly},
	{2950, "uuid", "", 16, "bUcp", 0, 2951, 0, "uuid_", storable},
	{2970, "txid_snapshot", "", -1, "bUdx", 0, 2949, 0, "txid_snapshot_", 0},
	{3220, "pg_lsn", "", 8, "bUdp", 0, 3221, 0, "pg_lsn_", 0},
	{3361, "pg_ndistinct", "", -1, "bZix", 0, 0, 100, "pg_ndistinct_", 0},
	{3402, "pg_dependencies", "", -1, "bZix", 0, 0, 100, "pg_dependencies_", 0},
	{3500, "anyenum", "", 4, "pPip", 0, 0, 0, "anyenum_", textOnly},
	{3614, "tsvector", "", -1, "bUix", 0, 3643, 0, "tsvector", storable},
	{3615, "tsquery", "", -1, "bUip", 0, 3645, 0, "tsquery", 0},
	{3734, "regconfig", "", 4, "bNip", 0, 3735, 0, "regconfig", 0},
	{3769, "regdictionary", "", 4, "bNip", 0, 3770, 0, "regdictionary", 0},
	{3802, "jsonb", "", -1, "bUix", 0, 3807, 0, "jsonb_", storable},
	{3838, "event_trigger", "", 4, "pPip", 0, 0, 0, "event_trigger_", textOnly},
	{4072, "jsonpath", "", -1, "bUix", 0, 4073, 0, "jsonpath_", storable},
	{4089, "regnamespace", "", 4, "bNip", 0, 4090, 0, "regnamespace", storable},
	{4096, "regrole", "", 4, "bNip", 0, 4097, 0, "regrole", storable},
	{4191, "regcollation", "", 4, "bNip", 0, 4192, 0, "regcollation", storable},
	{5017, "pg_mcv_list", "", -1, "bZix", 0, 0, 100, "pg_mcv_list_", 0},
	{5038, "pg_snapshot", "", -1, "bUdx", 0, 5039, 0, "pg_snapshot_", 0},
	{5069, "xid8", "", 8, "bUdp", 0, 271, 0, "xid8", 0},
	{5077, "anycompatible", "", 4, "pPip", 0, 0, 0, "anycompatible_", textOnly},
	{5078, "anycompatiblearray", "", -1, "pPdx", 0, 0, 0, "anycompatiblearray_", 0},
	{5079, "anycompatiblenonarray", "", 4, "pPip", 0, 0, 0, "anycompatiblenonarray_", textOnly},
	{9000, "probability", "", 8, "bNdp", 0, 0, 0, "float8", storable},
}
