package storage

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
)

var (
	crashRounds = flag.Int("crash.rounds", 10, "rounds of the seeded crash test")
	crashSeed   = flag.Uint64("crash.seed", 1, "seed of its first round")
)

// fault is what a simulated disk does at one step, which is one change to a file or directory.
type fault int

const (
	powerLoss fault = iota // It keeps what was synced, and any part of the rest.
	failOnce
	failUntilRepaired
	faults
)

// faultyFS asks a function before each operation whether it should fail.
type faultyFS struct {
	vfs.FS
	injector errorfs.Injector
}

func inject(fs vfs.FS, step errorfs.InjectorFunc) vfs.FS {
	return faultyFS{errorfs.Wrap(fs, step), step}
}

// ReuseForWrite covers recycled logs, which errorfs leaves alone.
func (fs faultyFS) ReuseForWrite(old, name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	f, err := fs.FS.ReuseForWrite(old, name, c)
	return errorfs.WrapFile(f, fs.injector), err
}

// trial runs transactions on a disk that has a fault at some step.
type trial struct {
	workload
	name string
	fs   *vfs.MemFS

	mu       sync.Mutex
	fault    fault
	steps    int // That are left before the fault.
	failing  bool
	chance   *rand.Rand
	possible []model // What the disk may hold: the last acknowledged commit, and those in doubt.
	wreck    wreck
}

// wreck is a disk after a loss of power.
type wreck struct {
	fs       *vfs.MemFS
	possible []model
}

func (r *trial) cutPower() wreck {
	kept := []int{0, 0, 50, 90, 100}[r.chance.IntN(5)]
	return wreck{r.fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: r.chance}), r.possible}
}

func (r *trial) step(op errorfs.Op) error {
	if op.Kind.ReadOrWrite() == errorfs.OpIsRead || op.Kind == errorfs.OpFileClose {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.steps--
	switch {
	case r.failing:
		return syscall.ENOSPC
	case r.steps != -1:
	case r.fault == powerLoss:
		r.wreck = r.cutPower()
	case r.fault == failOnce:
		return syscall.EIO
	default:
		r.failing = true
		return syscall.ENOSPC
	}
	return nil
}

func (r *trial) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

// reopen opens a wreck, and returns which of its possible states it holds.
func (r *trial) reopen(w wreck) model {
	o := testOptions()
	o.Dir, o.FS = "data", w.fs.CrashClone(vfs.CrashCloneCfg{})
	s, err := Open(o)
	if err != nil {
		r.t.Fatalf("%s: %v", r.name, err)
	}
	defer s.Close()
	return r.identify(s, w.possible)
}

func (r *trial) identify(s *Store, possible []model) model {
	var errs []error
	for _, m := range possible {
		err := m.differs(snapshotOf(s))
		errs = append(errs, err)
		if err == nil {
			return m
		}
	}
	r.t.Fatalf("%s: the store holds no state that was committed: %v", r.name, errors.Join(errs...))
	return nil
}

// live opens the store, commits some transactions and closes it. It reports
// whether the fault came. Afterwards r has the disk that a loss of power leaves.
func (r *trial) live(transactions int) (reached bool) {
	o := testOptions()
	o.Dir, o.FS = "data", inject(r.fs, r.step)
	s, err := Open(o)
	if err == nil {
		m := r.identify(s, r.possible)
		for range transactions {
			m = r.commit(s, m)
		}
		r.reopen(r.lockedCut())
		must(r.t, s.Close())
	} else if r.steps >= 0 || r.fault == powerLoss {
		r.t.Fatalf("%s: %v", r.name, err)
	}
	if r.wreck.fs == nil {
		r.wreck = r.cutPower()
	}
	r.reopen(r.wreck)
	r.fs, r.possible, r.wreck, r.failing = r.wreck.fs, r.wreck.possible, wreck{}, false
	return r.steps < 0
}

func (r *trial) lockedCut() (w wreck) {
	r.locked(func() { w = r.cutPower() })
	return w
}

// commit tries one transaction, and returns the state that readers should then see.
func (r *trial) commit(s *Store, old model) model {
	txn := s.Begin(schema.FirstDatabase)
	m := r.transaction(txn, old)
	if txn.now.work.empty() {
		txn.Rollback()
		return old
	}
	var before []model
	var spent bool // The fault has come and gone.
	r.locked(func() {
		before, r.possible = r.possible, append([]model{m}, r.possible...)
		spent = r.fault == powerLoss || r.steps < 0 && !r.failing
	})
	err := txn.Commit()
	r.locked(func() {
		switch {
		case err == nil:
			r.possible = []model{m}
		case spent || r.steps >= 0:
			r.t.Errorf("%s: a commit failed on a sound disk: %v", r.name, err)
		case pgerr.Is(err, pgerr.DiskFull) || pgerr.Is(err, pgerr.IOError):
			r.possible = before
		case !pgerr.Is(err, pgerr.TransactionResolutionUnknown):
			r.t.Errorf("%s: %v", r.name, err)
		}
		r.failing = r.failing && r.chance.IntN(2) == 0
	})
	if err == nil {
		return m
	}
	r.reopen(r.lockedCut())
	return r.identify(s, []model{old})
}

func newTrial(t *testing.T, seed uint64) *trial {
	return &trial{workload: workload{t: t, random: rand.New(rand.NewPCG(seed, 2))},
		chance: rand.New(rand.NewPCG(seed, 3)),
		fs:     vfs.NewCrashableMem(), possible: []model{{}}}
}

// TestFaultAtEachStep covers the making of a directory, and a restart after a crash.
func TestFaultAtEachStep(t *testing.T) {
	for _, restart := range []bool{false, true} {
		for fault := range faults {
			for step, reached := 0, true; reached; step++ {
				r := newTrial(t, *crashSeed)
				r.name = fmt.Sprintf("seed %d, restart %v, fault %d at step %d", *crashSeed, restart, fault, step)
				if restart {
					r.steps = 60
					r.live(12)
				}
				r.fault, r.steps = fault, step
				reached = r.live(3)
			}
		}
	}
}

// TestCrashes gives one directory several lives, each with a fault at a random step.
func TestCrashes(t *testing.T) {
	for seed := *crashSeed; seed < *crashSeed+uint64(*crashRounds); seed++ {
		r := newTrial(t, seed)
		if seed%10 == 0 {
			r.large = 4
		}
		for life := range 4 {
			r.fault, r.steps = fault(r.chance.IntN(int(faults))), r.chance.IntN(100+30*r.large)
			r.name = fmt.Sprintf("seed %d, life %d, fault %d at step %d", seed, life, r.fault, r.steps)
			r.live(5 + r.random.IntN(20))
		}
	}
}
