//go:build unix

package toxiproxy

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	shopify "github.com/Shopify/toxiproxy/v2"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

// start runs Toxiproxy's own server, with the proxy shop in front of a site that
// sends 20 kB. fetch times a request through it.
func start(t *testing.T) (api secret.Text, fetch func() (time.Duration, error)) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, 20_000)) }))
	t.Cleanup(site.Close)
	server := shopify.NewServer(shopify.NewMetricsContainer(nil), zerolog.Nop())
	shop := shopify.NewProxy(server, "shop", peers.FreeAddress(t), site.Listener.Addr().String())
	require.NoError(t, server.Collection.Add(shop, true))
	t.Cleanup(shop.Stop)
	web := httptest.NewServer(server.Routes())
	t.Cleanup(web.Close)
	address := shop.Listen
	return secret.Plain(web.URL), func() (time.Duration, error) {
		began := time.Now()
		response, err := client.Get("http://" + address)
		if err == nil {
			_, err = io.Copy(io.Discard, response.Body)
			_ = response.Body.Close()
		}
		return time.Since(began), err
	}
}

func TestFaultsAreFeltThroughTheProxyAndRecovered(t *testing.T) {
	for name, test := range map[string]struct {
		stanza  Stanza
		minTime time.Duration
	}{
		"disabled":  {},
		"delayed":   {Stanza{Delay: 150 * time.Millisecond}, 300 * time.Millisecond},
		"throttled": {Stanza{Rate: "400kbit", Direction: "downstream"}, 350 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			api, fetch := start(t)
			test.stanza.API, test.stanza.Proxy = api, secret.Plain("shop")
			config := injector.Config{RunID: "test", Components: []injector.Component{faulttest.Fixed("link", 0.01, 600, &test.stanza)}}
			in, store := faulttest.Ready(t, config)
			faulttest.RunUntil(t, in, store, "link", history.Fail, 1)
			took, err := fetch()
			assert.Equal(t, test.minTime == 0, err != nil, err)
			assert.GreaterOrEqual(t, took, test.minTime)

			config.Store = store
			pending := store.Pending()
			for _, want := range []bool{true, false} {
				assert.Equal(t, want, verify.Must(verify.Must(injector.New(config)).Recover(t.Context(), pending))[0].Repaired)
			}
			verify.Must(fetch())
		})
	}
}

func TestMistakesAreRefused(t *testing.T) {
	api, _ := start(t)
	shop := secret.Plain("shop")
	faulttest.WantRefusal(t, nil, &Stanza{API: api, Proxy: secret.Plain("shops")}, "proxy shops", "proxy not found")
	faulttest.WantRefusal(t, nil, &Stanza{API: api, Proxy: shop, Rate: "1MB"}, "not a rate")
	faulttest.WantRefusal(t, nil, &Stanza{API: api, Proxy: shop, Jitter: time.Second}, "no more than delay")
	faulttest.WantRefusal(t, nil, &Stanza{API: secret.Plain("127.0.0.1:1"), Proxy: shop}, "must be a URL")
}
