-- The functions over the catalog and the session. Where a value depends on the server, only what is sure of it is asked.
CREATE TABLE t (id serial PRIMARY KEY, name text);
CREATE VIEW v AS SELECT id, name FROM t;
CREATE SEQUENCE unused;
INSERT INTO t (name) VALUES ('a'), ('b');
CREATE ROLE catalog_reader;
CREATE ROLE catalog_member IN ROLE catalog_reader;
GRANT SELECT ON t TO catalog_reader;
GRANT USAGE ON SEQUENCE unused TO catalog_reader;

SELECT pg_get_userbyid(relowner), pg_get_userbyid(4000000) FROM pg_class WHERE relname = 't';
SELECT pg_my_temp_schema(), pg_is_other_temp_schema('public'::regnamespace);
SELECT * FROM pg_options_to_table(ARRAY['a=1', 'b', 'c=x=y']);
SELECT to_regnamespace('public'), to_regnamespace('absent'), to_regrole('catalog_reader'), to_regrole('absent');
SELECT to_regtype('int'), to_regtype('varchar(3)[]'), to_regtype('absent');
SELECT to_regproc('initcap'), to_regproc('abs'), to_regproc('absent');
SELECT to_regprocedure('abs(int)'), to_regprocedure('abs(text)');
SELECT to_regoper('^@'), to_regoper('+'), to_regoperator('+(int, int)'), to_regoperator('+(bool, bool)');
SELECT pg_type_is_visible('int'::regtype), pg_type_is_visible(4000000);
SELECT pg_function_is_visible('initcap'::regproc), pg_operator_is_visible('+(int, int)'::regoperator);
SELECT pg_collation_is_visible(oid) FROM pg_collation WHERE collname = 'C';
SELECT pg_opclass_is_visible(4000000), pg_opfamily_is_visible(4000000), pg_conversion_is_visible(4000000);
SELECT pg_statistics_obj_is_visible(4000000), pg_ts_config_is_visible(4000000), pg_ts_dict_is_visible(4000000);
SELECT pg_ts_parser_is_visible(4000000), pg_ts_template_is_visible(4000000);
SELECT pg_get_ruledef(oid) LIKE 'CREATE RULE "_RETURN" AS%ON SELECT TO public.v DO INSTEAD%'
FROM pg_rewrite WHERE ev_class = 'v'::regclass;
SELECT pg_get_function_arguments(f), pg_get_function_identity_arguments(f), pg_get_function_result(f),
  pg_get_function_sqlbody(f)
FROM unnest(ARRAY['initcap'::regproc, 'split_part', 'jsonb_insert']) f;
SELECT pg_get_functiondef(4000000), pg_get_triggerdef(4000000), pg_get_partition_constraintdef('t'::regclass);
SELECT pg_get_statisticsobjdef(4000000), pg_get_statisticsobjdef_columns(4000000);
COMMENT ON ROLE catalog_reader IS 'reads';
SELECT shobj_description('catalog_reader'::regrole, 'pg_authid'), shobj_description(4000000, 'pg_database');

SELECT kind, acldefault(kind, 'catalog_reader'::regrole) FROM unnest('{r,s,d,n,f,T,S,c}'::"char"[]) kind;
SELECT grantor::regrole, grantee::regrole, privilege_type, is_grantable
FROM pg_class, aclexplode(relacl) WHERE relname = 't';
SELECT pg_has_role('catalog_member', 'catalog_reader', 'USAGE'), pg_has_role('catalog_reader', 'catalog_member', 'MEMBER'),
  pg_has_role('catalog_reader', 'MEMBER');
SELECT has_sequence_privilege('catalog_member', 'unused', 'USAGE'), has_sequence_privilege('catalog_member', 'unused', 'UPDATE');
SELECT has_sequence_privilege('t', 'USAGE');
SELECT has_database_privilege('catalog_reader', current_database(), 'CONNECT'),
  has_database_privilege('catalog_reader', current_database(), 'CREATE');
SELECT has_server_privilege('absent', 'USAGE');
SELECT has_foreign_data_wrapper_privilege('absent', 'USAGE');
SELECT has_function_privilege('catalog_reader', 'abs(int)', 'EXECUTE'), has_type_privilege('catalog_reader', 'int', 'USAGE');
SELECT has_tablespace_privilege('catalog_reader', 'pg_default', 'CREATE'), has_language_privilege('internal', 'USAGE');

SELECT pg_table_size('t') > 0, pg_indexes_size('v'), pg_table_size(4000000), pg_database_size(current_database()) > 0;
SELECT pg_tablespace_size('pg_default') > 0, pg_stat_get_live_tuples(4000000), pg_stat_get_numscans(4000000);
SELECT pg_size_pretty(n), pg_size_pretty(n::numeric) FROM unnest('{0,10239,10240,-10485247,10485248,9007199254740992}'::int8[]) n;
SELECT pg_size_bytes(s) FROM unnest('{1,1 kB,-1.5MB,1e3 bytes,2 tb,.5 PB}'::text[]) s;
SELECT pg_size_bytes('1 KiB');
SELECT pg_relation_is_updatable('t', false), pg_column_is_updatable('t', 2::int2, false);
SELECT pg_relation_is_publishable('v'), row_security_active('t');
SELECT pg_relation_filenode('v'), pg_relation_filepath('v'), pg_tablespace_location(0), pg_get_replica_identity_index('v');
SELECT pg_sequence_last_value('t_id_seq'), pg_sequence_last_value('unused');
SELECT pg_indexam_has_property(oid, 'can_unique'), pg_indexam_has_property(oid, 'absent') FROM pg_am WHERE amname = 'btree';
SELECT p, pg_index_column_has_property('t_pkey', 1, p) FROM unnest('{asc,desc,nulls_first,nulls_last,absent}'::text[]) p;
SELECT pg_partition_root('t');
SELECT * FROM pg_partition_ancestors('t');
SELECT * FROM pg_partition_tree('t');

SELECT getdatabaseencoding(), pg_char_to_encoding('UTF8'), pg_char_to_encoding('latin1'), pg_char_to_encoding('absent');
SELECT getpgusername(), pg_is_in_recovery(), pg_postmaster_start_time() <= now(), pg_conf_load_time() <= now();
SELECT inet_client_addr() = inet_server_addr(), inet_client_port() > 0, inet_server_port() = current_setting('port')::int;
SELECT pg_advisory_lock_shared(1), pg_advisory_lock_shared(1, 2), pg_try_advisory_xact_lock_shared(3);
SELECT pg_advisory_unlock(1), pg_advisory_unlock_shared(1), pg_advisory_unlock_shared(1);
SELECT pg_advisory_unlock_all();
SELECT pg_advisory_unlock_shared(1, 2);
BEGIN;
SELECT txid_current_if_assigned() IS NULL, pg_current_xact_id_if_assigned() IS NULL;
SELECT txid_current() = txid_current(), pg_current_xact_id()::text = txid_current()::text;
SELECT txid_current_if_assigned() = txid_current(), pg_current_xact_id_if_assigned() = pg_current_xact_id();
COMMIT;

DROP TABLE t CASCADE;
DROP SEQUENCE unused;
DROP ROLE catalog_member, catalog_reader;
