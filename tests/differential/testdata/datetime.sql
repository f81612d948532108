SET TimeZone = 'America/New_York';
CREATE TABLE moments (ts timestamp, tz timestamptz, d date);
INSERT INTO moments SELECT v::timestamp, v::timestamptz, v::date FROM unnest(ARRAY['2024-02-29 13:04:05.678912', '2021-01-03', '2021-03-14 01:30', '2000-12-31 23:59:59.5', '1969-07-20 20:17', '0044-03-15 12:00 BC']) v;
CREATE TABLE spans (v interval);
INSERT INTO spans VALUES ('1 day'), ('-1 month'), ('1 year 2 mons 3 days 04:05:06.789'), ('-25:30:00.5'), ('1234 years 40 days');
-- Arithmetic.
SELECT ts, v, ts + v, v + tz, tz - v, d + v, d - v, ts::time + v, ts::time - v, tz::timetz + v FROM moments, spans;
SELECT a.d - b.d, a.ts - b.ts, a.tz - b.tz, age(a.ts, b.ts), age(a.tz, b.tz), a.ts::time - b.ts::time, a.d + b.ts::time, a.d < b.ts, a.d = b.tz FROM moments a, moments b;
SELECT d + 1, 30 + d, d - 365, d + timetz '10:00+02', isfinite(d), isfinite(ts) FROM moments;
SELECT -v, v * 2.5, 3 * v, v / 7, v + v, v - interval '1 hour', justify_days(v), justify_hours(v), justify_interval(v) FROM spans;
SELECT date 'infinity' + 1, timestamp '-infinity' + interval '1 day', age(current_date), now() = transaction_timestamp(), statement_timestamp() <= clock_timestamp(), pg_sleep(0);
SELECT date 'infinity' - date '2020-01-01';
SELECT date '2020-01-01' + 2147483647;
SELECT interval '1 day' / 0;
SELECT (a, b) OVERLAPS (c, d), count(*), min(concat(a, '/', b, '/', c, '/', d)) FROM unnest('{1:00,3:00,NULL}'::time[]) a, unnest('{1:00,4:00,NULL}'::time[]) b, unnest('{1:00,2:00,NULL}'::time[]) c, unnest('{3:00,5:00,NULL}'::time[]) d GROUP BY 1;
SELECT (d, interval '1 year') OVERLAPS (date '2021-06-01', date '2021-07-01') FROM moments;
-- Fields.
SELECT extract(microseconds FROM ts), extract(milliseconds FROM ts), extract(second FROM ts), extract(minute FROM ts), extract(hour FROM ts), extract(day FROM ts), extract(week FROM ts), extract(month FROM ts), extract(quarter FROM ts), extract(year FROM ts), extract(decade FROM ts), extract(century FROM ts), extract(millennium FROM ts), extract(epoch FROM ts), extract(dow FROM ts), extract(doy FROM ts), extract(isodow FROM ts), extract(isoyear FROM ts), extract(julian FROM ts) FROM moments;
SELECT extract(hour FROM tz), extract(day FROM tz), extract(epoch FROM tz), extract(timezone FROM tz), extract(timezone_hour FROM tz), extract(timezone_minute FROM tz) FROM moments;
SELECT extract(day FROM d), extract(week FROM d), extract(month FROM d), extract(quarter FROM d), extract(year FROM d), extract(decade FROM d), extract(century FROM d), extract(millennium FROM d), extract(epoch FROM d), extract(dow FROM d), extract(doy FROM d), extract(isodow FROM d), extract(isoyear FROM d), extract(julian FROM d) FROM moments;
SELECT extract(microseconds FROM v), extract(milliseconds FROM v), extract(second FROM v), extract(minute FROM v), extract(hour FROM v), extract(day FROM v), extract(month FROM v), extract(quarter FROM v), extract(year FROM v), extract(decade FROM v), extract(century FROM v), extract(millennium FROM v), extract(epoch FROM v) FROM spans;
SELECT extract(microseconds FROM ts::time), extract(milliseconds FROM ts::time), extract(second FROM ts::time), extract(minute FROM ts::time), extract(hour FROM ts::time), extract(epoch FROM ts::time), extract(hour FROM tz::timetz), extract(epoch FROM tz::timetz), extract(timezone FROM tz::timetz) FROM moments;
SELECT u, ts, date_part(u, ts), date_part(u, tz), date_part(u, d), date_part(u, timestamp 'infinity') FROM moments, unnest('{microseconds,ms,second,minute,hour,day,week,month,quarter,year,decade,century,millennium,epoch,dow,doy,julian}'::text[]) u;
SELECT u, ts, date_trunc(u, ts), date_trunc(u, tz), date_trunc(u, d), date_trunc(u, tz, 'Asia/Kolkata') FROM moments, unnest('{microseconds,ms,second,minute,hour,day,week,month,quarter,year,decade,century,millennium}'::text[]) u;
SELECT u, v, date_trunc(u, v), date_part(u, v) FROM spans, unnest('{microseconds,ms,second,minute,hour,day,week,month,quarter,year,decade,century,millennium}'::text[]) u WHERE u <> 'week';
SELECT extract(year FROM date '-infinity'), extract(day FROM timestamp 'infinity'), date_part('epoch', interval '1.5 days');
SELECT extract(hour FROM date '2020-01-01');
SELECT extract(timezone FROM timestamp '2020-01-01');
SELECT extract(nonsense FROM now());
SELECT date_trunc('nonsense', now());
SELECT date_trunc('week', interval '1 day');
SELECT date_bin('15 minutes', ts, '2001-01-01 00:02'), date_bin('7 days', tz, '2001-01-01') FROM moments;
SELECT date_bin('1 month', now(), now());
-- Zones and constructors.
SELECT ts AT TIME ZONE 'Europe/Paris', tz AT TIME ZONE 'UTC', tz AT TIME ZONE 'PST', tz AT TIME ZONE '+02', ts AT TIME ZONE interval '-3:30', timetz '10:00+02' AT TIME ZONE 'UTC' FROM moments;
SELECT now() AT TIME ZONE 'Nowhere';
SELECT make_date(2024, 2, 29), make_date(-44, 3, 15), make_time(1, 2, 3.5), make_timestamp(2020, 1, 2, 3, 4, 5), make_timestamptz(2020, 7, 2, 3, 4, 5), make_timestamptz(2020, 1, 2, 3, 4, 5, '+02'),
  make_interval(1, 2, 3, 4, 5, 6, 7.5), make_interval(days => 3), make_interval(), to_timestamp(1600000000.25), to_timestamp('infinity');
SELECT make_date(2023, 2, 29);
SELECT make_time(25, 0, 0);
SELECT to_timestamp(1e20);
-- Pictures.
SELECT ts, p, to_char(ts, p), to_char(tz, p), to_char(d, p) FROM moments, unnest(ARRAY['YYYY-MM-DD"T"HH24:MI:SS.MS US FF2', 'Day, DD Month YYYY BC', 'FMDay FMDDth FMMonth yy a.d.', 'DY dy Mon MON HH12:MI am P.M.',
  'IYYY-IW-ID IDDD IY DDD D W WW Q CC J SSSS', 'TZ tz TZH:TZM OF RM rm Y,YYY', '"a \"q\"" x FMHH FMMM', '']) p;
SELECT to_char(v, 'YYYY MM DD HH24:MI:SS.MS HH DDD') FROM spans;
SELECT to_char(interval '1 day', 'Day');
SELECT s, p, to_timestamp(s, p), to_date(s, p) FROM (VALUES ('2020-01-02', 'YYYY-MM-DD'), ('20200102', 'YYYYMMDD'), ('5 dec 99', 'DD Mon YY'), ('2020/1/2 3:04:05.6', 'YYYY-MM-DD HH24:MI:SS.US'),
  ('March 3rd, 2021 12:30 AM', 'Month DDth, YYYY HH:MI AM'), ('2020-01-02T03:04:05.12-05:30', 'YYYY-MM-DD"T"HH24:MI:SS.MSTZH:TZM'), ('2020 -03', 'YYYY TZH'), ('2021-05-3', 'IYYY-IW-ID'), ('2020 366', 'YYYY DDD'),
  ('2459000', 'J'), ('44 BC', 'YYYY BC'), ('  2020   jun', 'YYYY MON'), ('2020', 'YYYY-MM'), ('Mon 2021 XI', 'Dy YYYY RM'), ('', '')) v (s, p);
SELECT to_date('2021-02-30', 'YYYY-MM-DD');
SELECT to_date('x', 'YYYY');
SELECT to_timestamp('13', 'HH');
SELECT n, p, to_char(n, p), to_char(n::float8, p) FROM unnest('{0,1,-12.346,0.1,1234.6,-0.001,123456789}'::numeric[]) n, unnest(ARRAY['999', '0999', '9,999.99', 'FM9,999.99', 'FM990.00', 'FM9999.099', '999D9S', 'S9999',
  'MI9999', '9999MI', 'SG9999', '9999PR', 'PL9999', 'FM9999th', '99V99', '9.99EEEE', 'RN', 'FMrn', 'L9G999', '$990.0%', '.99', '"n: "FM9999']) p;
SELECT to_char(5, '00.0'), to_char(-5::int8, 'FM999'), to_char('NaN'::numeric, '999'), to_char(1.5::float4, '9.99999999');
SELECT to_char(1, '9.9.9');
SELECT to_number('12,454.8-', '99G999D9S'), to_number('-1.239', '9.99'), to_number('$1,234', 'L9,999'), to_number('<5>', '9PR'), to_number(' 42', '99');
SELECT to_number('x', '9');
