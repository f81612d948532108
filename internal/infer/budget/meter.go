// Package budget meters inference. One call per unit of work checks cancellation,
// the deadline and a budget, and memory is charged through the same Meter.
//
// Work is counted in units of roughly a nanosecond, never read from a clock, so
// that choices made by budget are the same on every run.
package budget

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
)

// The ways in which a method gives up.
var (
	ErrDeadline = errors.New("infer: the deadline has passed")
	ErrTooLarge = errors.New("infer: the lineage is too large")
	ErrBudget   = errors.New("infer: the budget is spent")
)

// Unlimited is a budget that is never spent.
const Unlimited = math.MaxInt64 / 4

const (
	checkEvery  = 1 << 17
	memoryChunk = 1 << 18
)

// Meter belongs to one goroutine.
type Meter struct {
	// Tuning is the same for a meter and all its forks.
	Tuning *tuning.Inference

	ctx      context.Context
	deadline time.Time
	account  *mem.Account

	spent, nextCheck, limit int64
	held, charged           int64
}

// NewMeter returns a meter with no budget. A zero deadline means none.
func NewMeter(ctx context.Context, deadline time.Time, account *mem.Account, tuned *tuning.Inference) *Meter {
	return &Meter{Tuning: tuned, ctx: ctx, deadline: deadline, account: account, limit: Unlimited}
}

// Fork returns a meter for another goroutine, with no budget.
func (m *Meter) Fork() *Meter { return NewMeter(m.ctx, m.deadline, m.account, m.Tuning) }

// Context returns the context that the meter watches.
func (m *Meter) Context() context.Context { return m.ctx }

// Spend counts work, and fails if it is time to stop.
func (m *Meter) Spend(units int) error {
	m.spent += int64(units)
	if m.spent < m.nextCheck {
		return nil
	}
	return m.Check()
}

// Check fails if it is time to stop.
func (m *Meter) Check() error {
	if err := pgerr.Interrupted(m.ctx); err != nil {
		return err
	}
	if !m.deadline.IsZero() && time.Now().After(m.deadline) {
		return ErrDeadline
	}
	if m.spent >= m.limit {
		return ErrBudget
	}
	m.nextCheck = min(m.spent+checkEvery, m.limit)
	return nil
}

// Count counts work that was done elsewhere. The next Spend sees it.
func (m *Meter) Count(units int64) { m.spent += units }

// Allow sets the budget of a meter that has no other, to so much more work.
func (m *Meter) Allow(units int64) {
	m.limit = m.spent + units
	m.nextCheck = min(m.nextCheck, m.limit)
}

// Spent returns the work counted so far.
func (m *Meter) Spent() int64 { return m.spent }

// Left returns what remains of the budget.
func (m *Meter) Left() int64 { return m.limit - m.spent }

// Try runs attempt on a budget and reports whether it finished. An attempt that
// spends the budget or ends in ErrTooLarge is no error, and what memory it held
// is given back.
func (m *Meter) Try(budget int64, attempt func() error) (bool, error) {
	limit, held := m.limit, m.held
	m.limit = min(limit, m.spent+budget)
	m.nextCheck = min(m.nextCheck, m.limit)
	err := attempt()
	m.limit = limit
	if err != nil && (errors.Is(err, ErrBudget) || errors.Is(err, ErrTooLarge)) {
		m.ReleaseTo(held)
		return false, m.Spend(0)
	}
	return err == nil, err
}

// Hold charges memory until ReleaseTo or Close.
func (m *Meter) Hold(bytes int) error {
	if need := m.held + int64(bytes) - m.charged; need > 0 {
		if err := m.account.Grow(need + memoryChunk); err != nil {
			return err
		}
		m.charged += need + memoryChunk
	}
	m.held += int64(bytes)
	return nil
}

// Resize makes bytes all that the meter holds.
func (m *Meter) Resize(bytes int) error {
	if int64(bytes) < m.held {
		m.ReleaseTo(int64(bytes))
		return nil
	}
	return m.Hold(bytes - int(m.held))
}

// Held returns the bytes held, as a mark for ReleaseTo.
func (m *Meter) Held() int64 { return m.held }

// ReleaseTo gives back what was held since Held returned mark.
func (m *Meter) ReleaseTo(mark int64) {
	m.held = mark
	if spare := m.charged - mark - memoryChunk; spare > memoryChunk {
		m.account.Shrink(spare)
		m.charged -= spare
	}
}

// Close gives back all memory.
func (m *Meter) Close() {
	m.account.Shrink(m.charged)
	m.held, m.charged = 0, 0
}
