package live

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/nines/nines/history"
)

// Display shows a run's progress: redrawn in place on a terminal, and otherwise
// as a few plain lines, ten times a run and at least every ten minutes. It is
// safe for concurrent use, and never makes its caller wait for a terminal that
// has stopped reading.
type Display struct {
	out io.Writer
	// size is nil unless out is a terminal.
	size  func() (width, height int)
	paint painter

	mutex     sync.Mutex
	status    *Status
	messages  []string
	wake      chan struct{}
	closing   chan struct{}
	closed    chan struct{}
	closeOnce sync.Once

	// Only the drawing goroutine uses these.
	drawn    int
	nextLine float64
}

// CanRedraw reports whether out is a terminal on which a line can be written over.
func CanRedraw(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// NewDisplay returns a display on out, which the caller must Close.
func NewDisplay(out io.Writer) *Display {
	d := &Display{out: out, paint: plain}
	if file, ok := out.(*os.File); ok && CanRedraw(file) {
		d.size = func() (int, int) {
			if width, height, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
				return width, height
			}
			return 80, 24
		}
		if os.Getenv("NO_COLOR") == "" {
			d.paint = coloured
		}
	}
	return d.start()
}

func (d *Display) start() *Display {
	d.wake, d.closing, d.closed = make(chan struct{}, 1), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(d.closed)
		for {
			select {
			case <-d.wake:
				d.draw()
			case <-d.closing:
				d.draw()
				return
			}
		}
	}()
	return d
}

// Show replaces the status on display.
func (d *Display) Show(status *Status) { d.change(func() { d.status = status }) }

// Say prints a line that stays.
func (d *Display) Say(message string) { d.change(func() { d.messages = append(d.messages, message) }) }

// Close takes the status off the terminal, and waits for all that was said.
// It may be called again.
func (d *Display) Close() {
	d.Show(nil)
	d.closeOnce.Do(func() { close(d.closing) })
	<-d.closed
}

func (d *Display) change(apply func()) {
	d.mutex.Lock()
	apply()
	d.mutex.Unlock()
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

func (d *Display) draw() {
	d.mutex.Lock()
	status, messages := d.status, d.messages
	d.messages = nil
	d.mutex.Unlock()

	var text strings.Builder
	if d.drawn > 0 {
		fmt.Fprintf(&text, "\r\x1b[%dA\x1b[J", d.drawn) // up, and erase below
		d.drawn = 0
	}
	for _, message := range messages {
		fmt.Fprintln(&text, message)
	}
	switch {
	case status == nil:
	case d.size != nil:
		lines := d.frame(status)
		d.drawn = len(lines)
		// Wrapping is off meanwhile, so that a line is one row even if its letters are wide.
		fmt.Fprintf(&text, "\x1b[?7l%s\n\x1b[?7h", strings.Join(lines, "\n"))
	case status.ObservedS >= d.nextLine:
		d.nextLine = status.ObservedS + min(600, max(5, (status.ObservedS+status.RemainingS)/10))
		fmt.Fprintln(&text, strings.Join(append([]string{status.Headline()}, status.resultLines(plain)...), "\n"))
	}
	if text.Len() > 0 {
		fmt.Fprint(d.out, text.String())
	}
}

// frame returns the lines that fit the terminal. When the components do not all
// fit, those that are up give way.
func (d *Display) frame(status *Status) []string {
	width, height := d.size()
	results := status.resultLines(d.paint)
	components := status.componentLines(width, d.paint)
	if room := height - 2 - len(results); len(components) > room {
		notUp := *status
		notUp.Components = slices.DeleteFunc(slices.Clone(status.Components), func(c ComponentStatus) bool { return c.State == history.Up })
		components = append([]string{fmt.Sprintf("  %d of %d components up", len(status.Components)-len(notUp.Components), len(status.Components))},
			notUp.componentLines(width, d.paint)...)
		components = components[:min(len(components), max(1, room))]
	}
	lines := slices.Concat([]string{status.Headline()}, components, results)
	lines = lines[:min(len(lines), max(1, height-1))]
	for i, line := range lines {
		lines[i] = clip(line, width)
	}
	return lines
}
