// Package browser opens pages in headless Chromium and Firefox, for tests. No
// host's name resolves in either.
package browser

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
)

// driver is what both browsers do.
type driver interface {
	navigate(url string) error
	// evaluate returns the value of an expression that gives a string.
	evaluate(script string) (string, error)
	resize(width, height int) error
}

// Tab is a page in a browser.
type Tab struct {
	*testing.T
	driver driver
}

// Each runs a test in Chromium and in Firefox, skipping one that is not installed.
func Each(t *testing.T, test func(Tab)) {
	t.Helper()
	t.Run("chromium", func(t *testing.T) { test(Tab{t, newChromium(t)}) })
	t.Run("firefox", func(t *testing.T) { test(Tab{t, newFirefox(t)}) })
}

// Visit loads a page.
func (b Tab) Visit(url string) {
	b.Helper()
	require.NoError(b, b.driver.navigate(url))
}

// Open shows a page from its text.
func (b Tab) Open(page string) {
	b.Helper()
	path := filepath.Join(b.TempDir(), "page.html")
	require.NoError(b, os.WriteFile(path, []byte(page), 0o600))
	b.Visit("file://" + path)
}

// Resize sets the window's width. Firefox goes no narrower than about 500 pixels, so
// the page's own width is set too.
func (b Tab) Resize(width int) {
	b.Helper()
	require.NoError(b, b.driver.resize(width, 800))
	b.Text(fmt.Sprintf(`document.documentElement.style.maxWidth = "%dpx"`, width))
}

// Text evaluates an expression.
func (b Tab) Text(script string) string {
	b.Helper()
	text, err := b.driver.evaluate("String(" + script + ")")
	require.NoError(b, err)
	return text
}

// Want fails the test unless an expression is true.
func (b Tab) Want(what, script string) {
	b.Helper()
	if b.Text(script) != "true" {
		b.Errorf("want %s: %s", what, script)
	}
}

// Await waits for an expression to be true.
func (b Tab) Await(what, script string) {
	b.Helper()
	peers.Await(b, what, func() bool { return b.Text(script) == "true" })
}

// Emulate applies the style rules whose media conditions a pattern matches, and no
// others that have one. Firefox's protocol has no emulation of its own.
func (b Tab) Emulate(pattern string) {
	b.Helper()
	b.Text(`[...document.styleSheets].flatMap(sheet => [...sheet.cssRules]).filter(rule => rule.media).forEach((rule, i) => {
		const written = (window.written ??= [])[i] ??= rule.media.mediaText;
		rule.media.mediaText = /` + pattern + `/.test(written) ? "all" : "not all";
	})`)
}

//go:embed layout.js
var layoutFaults string

// CheckLayout fails the test if, on a phone, a desk or a sheet of A4, a label of the
// open page is clipped or covers another label or a curve, or a table is cut.
func (b Tab) CheckLayout(page string) {
	b.Helper()
	b.Text(`document.querySelectorAll("details").forEach(part => part.open = true)`)
	for _, medium := range []struct {
		name, rules string
		width       int
	}{{"phone", "^screen$|max-width", 360}, {"desk", "^screen$", 1100}, {"print", "print", 718}} {
		b.Resize(medium.width)
		b.Emulate(medium.rules)
		if medium.name != "print" {
			b.Await("the signs of scrolling", `[...document.querySelectorAll(".wide, .plot")].every(part => part.scrollWidth <= part.clientWidth + 1 || part.matches(".scrolls"))`)
		}
		if faults := b.Text(fmt.Sprintf("(%s)(%t)", layoutFaults, medium.name == "print")); faults != "" {
			b.Errorf("%s, %s:\n%s", page, medium.name, faults)
		}
	}
}
