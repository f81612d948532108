package compile

import (
	"cmp"
	"slices"
	"sync"

	"github.com/probdb/probdb/internal/infer/formula"
)

// Choice counts the hard parts that one method solved for one reason.
type Choice struct {
	Method, Reason string
	Parts          int
	Largest        int // The operands or links of the largest part.
}

// Log records which methods were chosen and why. It is safe for concurrent use, and a
// nil Log records nothing.
type Log struct {
	mu      sync.Mutex
	choices []Choice
}

// Add records that a method solved a part of some size.
func (l *Log) Add(method, reason string, size int) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	at := slices.IndexFunc(l.choices, func(c Choice) bool { return c.Method == method && c.Reason == reason })
	if at < 0 {
		at, l.choices = len(l.choices), append(l.choices, Choice{Method: method, Reason: reason})
	}
	l.choices[at].Parts++
	l.choices[at].Largest = max(l.choices[at].Largest, size)
}

// Choices returns what has been recorded, from the largest part down.
func (l *Log) Choices() []Choice {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.SortedFunc(slices.Values(l.choices), func(a, b Choice) int {
		return cmp.Or(b.Largest-a.Largest, cmp.Compare(a.Method, b.Method), cmp.Compare(a.Reason, b.Reason))
	})
}

// note records a choice, unless it is made within another method's turn.
func (c *Compiler) note(method, reason string, f *formula.Formula) {
	if c.racing == 0 {
		c.Log.Add(method, reason, f.Size())
	}
}
