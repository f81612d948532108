package fn

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func TestACancelledStatementLeavesASlowBodyBehindWithItsMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		server := mem.NewLimit(1 << 30)
		statement := server.Child()
		finish := make(chan struct{})
		slow := copying.guarded(boxedBody(func(*Call, []types.Value) (types.Value, error) {
			cancel()
			<-finish
			return nil, nil
		}))
		c := &Call{Env: &Env{Ctx: ctx, Memory: statement}, Args: []types.Type{types.Text}, Result: types.Text}
		_, err := slow.scalar(c, []types.Value{strings.Repeat("x", largeArguments)})
		if !pgerr.Is(err, pgerr.QueryCanceled) {
			t.Errorf("the call gave %v", err)
		}
		statement.Close()
		if server.Used() < largeArguments {
			t.Errorf("only %d bytes are charged while the body runs", server.Used())
		}
		close(finish)
		synctest.Wait()
		if server.Used() != 0 {
			t.Errorf("%d bytes stay charged", server.Used())
		}
	})
}
