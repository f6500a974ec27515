package main

import (
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/live"
)

// solverProgress shows how a solution is going, once it has proved slow: in
// place on a terminal, and otherwise as a line now and then.
type solverProgress struct {
	out      io.Writer
	terminal bool

	mutex sync.Mutex
	next  time.Time
	shown int // the length of the line on the terminal
}

func (c *cli) newSolverProgress() *solverProgress {
	if live.CanRedraw(c.stderr) {
		return &solverProgress{out: c.stderr, terminal: true, next: time.Now().Add(time.Second)}
	}
	return &solverProgress{out: c.stderr, next: time.Now().Add(5 * time.Second)}
}

func (p *solverProgress) show(progress engine.Progress) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	now := time.Now()
	if now.Before(p.next) {
		return
	}
	done := strconv.FormatInt(progress.Done, 10)
	if progress.Total > 0 {
		done += " of " + strconv.FormatInt(progress.Total, 10)
	}
	line := fmt.Sprintf("%s, %s %s", progress.Stage, done, progress.Unit)
	if progress.Model != "" {
		line = progress.Model + ": " + line
	}
	if p.terminal {
		fmt.Fprintf(p.out, "\r%-*s", p.shown, line)
		p.next, p.shown = now.Add(200*time.Millisecond), len(line)
		return
	}
	fmt.Fprintln(p.out, line)
	p.next = now.Add(10 * time.Second)
}

// clear removes the line from a terminal, before anything else is printed.
func (p *solverProgress) clear() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.shown > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.shown, "")
		p.shown = 0
	}
}
