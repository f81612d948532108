package session

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
)

const (
	maxPayload = 7999
	maxChannel = 63
	// maxEvents bounds what a transaction queues, and the channels of a session.
	maxEvents = 10_000
	// maxInbox is how many notifications a listener may leave unread.
	maxInbox = 2 * maxEvents
)

// Notification is what NOTIFY sent to a channel that the session listens to.
type Notification struct {
	PID              uint32
	Channel, Payload string
}

type eventKind uint8

const (
	listen eventKind = iota
	unlisten
	notify
)

// event is a LISTEN, UNLISTEN or NOTIFY, which takes effect at the commit.
type event struct {
	kind             eventKind
	channel, payload string
}

func (s *Session) queue(e event) error {
	switch {
	case e.kind == notify && e.channel == "":
		return pgerr.New(pgerr.InvalidParameterValue, "channel name cannot be empty")
	case len(e.channel) > maxChannel:
		return pgerr.New(pgerr.InvalidParameterValue, "channel name too long")
	case len(e.payload) > maxPayload:
		return pgerr.New(pgerr.InvalidParameterValue, "payload string too long")
	case len(s.txn.events) >= maxEvents || e.kind == listen && len(s.listening) >= maxEvents:
		return pgerr.New(pgerr.ProgramLimitExceeded,
			"more than %d notifications in a transaction, or channels in a session", maxEvents)
	}
	s.txn.events = append(s.txn.events, e)
	return nil
}

// publish carries out a committed transaction's events. Equal notifications are sent once.
func (s *Session) publish(events []event) {
	if len(events) == 0 {
		return
	}
	var outgoing []Notification
	s.subscribe(events)
	seen := map[event]bool{}
	for _, e := range events {
		if e.kind == notify && !seen[e] {
			seen[e], outgoing = true, append(outgoing, Notification{s.pid, e.channel, e.payload})
		}
	}
	if len(outgoing) == 0 {
		return
	}
	for _, listener := range s.engine.Sessions() {
		if listener.database == s.database && !listener.deliver(outgoing) {
			listener.Terminate(pgerr.New(pgerr.ProgramLimitExceeded,
				"terminating connection that has left %d notifications unread", maxInbox))
		}
	}
}

// subscribe applies the LISTENs and UNLISTENs among the events. It replaces the set of channels, since a running plan
// may be reading the old one.
func (s *Session) subscribe(events []event) {
	if !slices.ContainsFunc(events, func(e event) bool { return e.kind != notify }) {
		return
	}
	channels := map[string]bool{}
	maps.Copy(channels, s.listening)
	for _, e := range events {
		switch {
		case e.kind == listen:
			channels[e.channel] = true
		case e.kind == unlisten && e.channel == "":
			clear(channels)
		case e.kind == unlisten:
			delete(channels, e.channel)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listening = channels
}

// deliver adds what the session listens for to its inbox, and reports whether there was room.
func (s *Session) deliver(notifications []Notification) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := len(s.inbox)
	for _, n := range notifications {
		if s.listening[n.Channel] {
			s.inbox = append(s.inbox, n)
		}
	}
	if len(s.inbox) > before {
		s.hasMail.Store(true)
		s.client.Wake()
	}
	return len(s.inbox) <= maxInbox
}

// Notifications takes what has arrived. Inside a transaction there is nothing yet.
func (s *Session) Notifications() []Notification {
	if !s.hasMail.Load() || s.Status() != Idle {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	inbox := s.inbox
	s.inbox = nil
	s.hasMail.Store(false)
	return inbox
}
