package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
)

// progressBar draws on one line of a terminal, once work has gone on for a moment.
type progressBar struct {
	out   io.Writer // Nil where there is no terminal.
	due   time.Time
	drawn bool
}

func newProgressBar(out io.Writer) *progressBar {
	bar := &progressBar{due: time.Now().Add(300 * time.Millisecond)}
	if file, ok := out.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			bar.out = out
		}
	}
	return bar
}

func (b *progressBar) update(stage string, rows int64, share float64) {
	if b.out == nil || time.Now().Before(b.due) {
		return
	}
	const width = 30
	b.due, b.drawn = time.Now().Add(100*time.Millisecond), true
	fmt.Fprintf(b.out, "\r%s [%-*s] %3.0f%%  %d rows\x1b[K", stage, width,
		strings.Repeat("#", int(min(share, 1)*width)), 100*share, rows)
}

// clear erases the bar, so that something else can be printed.
func (b *progressBar) clear() {
	if b.drawn {
		fmt.Fprint(b.out, "\r\x1b[K")
	}
	b.drawn = false
}
