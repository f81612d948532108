SET statement_timeout = 90000; SHOW statement_timeout; SET statement_timeout = '2 min'; SELECT setting, unit FROM pg_settings WHERE name = 'statement_timeout';
----
SET
90s
SET
120000 | ms

SET statement_timeout = 'soon';
----
ERROR 22023: invalid value for parameter "statement_timeout": "soon"

SET statement_timeout = -1;
----
ERROR 22023: -1 ms is outside the valid range for parameter "statement_timeout" (0 .. 2147483647)

SET nothing = 1;
----
ERROR 42704: unrecognized configuration parameter "nothing"

SET server_version = '1';
----
ERROR 55P02: parameter "server_version" cannot be changed

SET max_connections = 1;
----
ERROR 55P02: parameter "max_connections" cannot be changed without restarting the server

SET search_path = "My Schema", public; SHOW search_path; RESET ALL; SHOW search_path; SHOW statement_timeout;
----
SET
"My Schema", public
RESET
"$user", public
0

SET DateStyle = German; SELECT date '2030-06-01'; SET DateStyle TO DEFAULT; SHOW DateStyle;
----
SET
01.06.2030
SET
ISO, MDY

SET TIME ZONE 'europe/paris'; SHOW TIME ZONE; SET TIME ZONE -3; SELECT timestamptz '2030-06-01 12:00Z';
----
SET
Europe/Paris
SET
2030-06-01 09:00:00-03

SET TIME ZONE 'Nowhere';
----
ERROR 22023: invalid value for parameter "TimeZone": "Nowhere"

SET extra_float_digits = 0; SELECT (0.1::float8 + 0.2)::text; RESET extra_float_digits; SELECT (0.1::float8 + 0.2)::text;
----
SET
0.3
RESET
0.30000000000000004

-- Settings are part of a transaction.
BEGIN; SET app.x = 'kept'; SET LOCAL app.x = 'local'; SAVEPOINT s; SET app.x = 'undone'; ROLLBACK TO s; SHOW app.x; COMMIT; SHOW app.x;
----
BEGIN
SET
SET
SAVEPOINT
SET
ROLLBACK
local
COMMIT
kept

SET app.x = 'lost'; SELECT 1 / 0;
----
SET
ERROR 22012: division by zero

SELECT current_setting('app.x'), current_setting('app.y', true), set_config('app.x', 'brief', true);
----
kept | NULL | brief

SET LOCAL app.x = 'nowhere';
----
WARNING: SET LOCAL can only be used in transaction blocks
SET

SHOW app.x;
----
kept

SET client_min_messages = warning; DROP TABLE IF EXISTS missing; RESET client_min_messages; DROP TABLE IF EXISTS missing;
----
SET
DROP TABLE
RESET
NOTICE: table "missing" does not exist, skipping
DROP TABLE

-- Roles.
CREATE ROLE plain LOGIN; CREATE ROLE team; CREATE ROLE rival; GRANT team TO plain; ALTER ROLE plain SET statement_timeout = '1h';

\session plain plain
SET ROLE team; SELECT current_user, session_user; SHOW is_superuser; SHOW statement_timeout;
----
SET
team | plain
off
1h

SET ROLE rival;
----
ERROR 42501: permission denied to set role "rival"

SET SESSION AUTHORIZATION rival;
----
ERROR 42501: permission denied to set session authorization "rival"

SET log_min_duration_statement = 0;
----
ERROR 42501: permission denied to set parameter "log_min_duration_statement"

SELECT DISTINCT query FROM pg_stat_activity WHERE usename <> 'plain' AND datname = current_database();
----
<insufficient privilege>

SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE usename <> 'plain' AND datname = current_database();
----
ERROR 42501: must be a superuser

\session main
SET SESSION AUTHORIZATION plain; SELECT current_user, session_user; RESET SESSION AUTHORIZATION; SHOW is_superuser;
----
SET
plain | plain
RESET
on

SET statement_timeout = 20; SELECT pg_sleep(60);
----
SET
ERROR 57014: canceling statement due to statement timeout
