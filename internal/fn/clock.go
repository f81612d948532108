package fn

import (
	"time"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
)

func declareClock(l *library) {
	l.scalar("now() timestamptz; transaction_timestamp() timestamptz", call0((*Call).now)).stable()
	l.scalar("statement_timestamp() timestamptz", call0(func(c *Call) int64 {
		if c.Env == nil || c.Env.StatementStart.IsZero() {
			return c.now()
		}
		return datetime.FromTime(c.Env.StatementStart)
	})).stable()
	l.scalar("clock_timestamp() timestamptz", call0(func(*Call) int64 {
		return datetime.FromTime(time.Now())
	})).volatile()
	l.scalar("timeofday() text", call0(func(c *Call) string {
		return time.Now().In(c.zone()).Format("Mon Jan 02 15:04:05.000000 2006 MST")
	})).volatile()
	l.scalar("pg_typeof(any) regtype",
		boxedBody(func(c *Call, _ []types.Value) (types.Value, error) { return int64(c.Args[0].OID), nil })).stable().
		takesNulls()
	l.scalar("pg_sleep(float8) void", call1(sleep)).volatile()
	l.scalar("pg_sleep_for(interval) void", call1(func(c *Call, v interval) (string, error) {
		days, micros := v.Length()
		return sleep(c, (float64(days)*datetime.Day+float64(micros))/datetime.Second)
	})).volatile()
}

func sleep(c *Call, seconds float64) (string, error) {
	const longest = 1e9
	if !(seconds > 0) || c.Env == nil || c.Env.Ctx == nil {
		return "", nil
	}
	select {
	case <-time.After(time.Duration(min(seconds, longest) * float64(time.Second))):
	case <-c.Env.Ctx.Done():
	}
	return "", c.interrupted()
}
