package pgtest

import "testing"

func TestServerTakesSettingsAndStops(t *testing.T) {
	s := Start(t, "work_mem=7MB")
	conn := s.Connect(t)
	var got string
	if err := conn.QueryRow(t.Context(), "SHOW work_mem").Scan(&got); err != nil || got != "7MB" {
		t.Fatalf("work_mem = %q, %v", got, err)
	}
	s.Stop()
	if err := conn.Ping(t.Context()); err == nil {
		t.Fatal("the server answers after Stop")
	}
}
