package exec

import (
	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/plan"
)

// worldsState is what a statement's probabilistic operators share.
type worldsState struct{}

// openWorlds computes the output of a probabilistic operator.
func (r *run) openWorlds(n plan.Node) (stream, error) {
	return stream{}, pgerr.New(pgerr.InternalError, "cannot execute %T", n)
}

// closeWorlds ends the statement's use of r.worlds.
func (r *run) closeWorlds() { r.worlds = worldsState{} }
