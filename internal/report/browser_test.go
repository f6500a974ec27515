package report

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
)

// browser is a tab of headless Chromium, in which no host's name resolves.
type browser struct {
	*testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(peers.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return browser{t, ctx}
}

func (b browser) open(page string) {
	path := filepath.Join(b.TempDir(), "report.html")
	require.NoError(b, os.WriteFile(path, []byte(page), 0o600))
	require.NoError(b, chromedp.Do(b.ctx, chromedp.Navigate("file://"+path)))
}

func (b browser) text(script string) string {
	b.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	require.NoError(b, err)
	return text
}

func (b browser) want(what, script string) {
	b.Helper()
	if b.text(script) != "true" {
		b.Errorf("want %s: %s", what, script)
	}
}

func (b browser) emulate(media, scheme string) {
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Media: media, Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	require.NoError(b, err)
}

func TestPagesInChromium(t *testing.T) {
	b := newBrowser(t)
	run := fixture(t, "first", 10*time.Minute)
	const noMarkup = `!document.querySelector("img, b b, h1 i, h2 b") && performance.getEntriesByType("resource").length === 0`
	const fits = `document.documentElement.scrollWidth <= innerWidth`
	require.NoError(t, chromedp.Do(b.ctx, chromedp.EmulateViewport(360, 700)))

	b.open(written(t, "html", run))
	b.want("names to stay text, and nothing fetched", noMarkup)
	b.want("the page to fit a phone", fits)
	if first := b.text(`document.querySelector("header").innerText`); !strings.Contains(first, serviceName+": REFUTED") || !strings.Contains(first, hiddenName) {
		t.Errorf("the first verdict is %q", first)
	}
	for _, c := range []struct{ media, scheme, paper string }{
		{"screen", "dark", "rgb(20, 24, 28)"}, {"print", "dark", "rgb(255, 255, 255)"}, {"screen", "light", "rgb(255, 255, 255)"},
	} {
		b.emulate(c.media, c.scheme)
		if got := b.text(`getComputedStyle(document.body).backgroundColor`); got != c.paper {
			t.Errorf("%s, %s: the background is %s", c.media, c.scheme, got)
		}
	}

	b.open(written(t, "html", run, fixture(t, "<b><b>second", time.Minute)))
	b.want("names to stay text in a comparison", noMarkup)
	b.want("a comparison to fit a phone", fits)

	large := written(t, "html", fixture(t, "large", 42*time.Hour)) // over 100,000 events
	if len(large) > 5e6 {
		t.Errorf("the page has %d bytes", len(large))
	}
	t.Logf("the page of a 42 h run has %d bytes", len(large))
	b.open(large)
	const lastMark = `document.querySelectorAll("#timeline text")[4].textContent`
	whole := b.text(lastMark)
	b.text(`[...Array(12)].map(() => document.querySelector("button[name=in]").click())`)
	// 42 h, halved twelve times about their middle, end at 75,618.5 s.
	peers.Await(t, "the zoom", func() bool { return b.text(lastMark) != whole })
	if got := b.text(lastMark); whole != "42 h" || got != "75618.5 s" {
		t.Errorf("the scale ended at %q, and after zooming at %q", whole, got)
	}
	b.want("single faults, at full height", `[...document.querySelectorAll("#timeline path")].at(-1).getBBox().height === 16`)
}
