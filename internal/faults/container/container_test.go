//go:build unix

package container

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/faulttest"
)

// The real engines are in the guest's tests. This stand-in only describes containers.
func TestContainersThatAreRefused(t *testing.T) {
	l := faulttest.NewLab(t, "PATH="+faulttest.StandIns(t, map[string]string{"docker": `case $* in
ps*) cat listing ;; *.State.Status*) echo running ;; *HostConfig*) cat description ;; *) echo "$*" >>log ;; esac`}))
	shop := secret.Plain("shop")
	for _, test := range []struct {
		stanza               Stanza
		listing, facts, want string
	}{
		{Stanza{}, "", "", "either container or service"},
		{Stanza{Container: shop, RepairMode: "self"}, "", "", "needs mode: kill"},
		{Stanza{Service: shop}, "", "", "no container on host lab"},
		{Stanza{Service: shop}, "name b-shop-1\nname a-shop-1\n", "", "2 containers (a-shop-1, b-shop-1)"},
		{Stanza{Container: shop}, "", `,"AutoRemove":true`, "--rm"},
		{Stanza{Container: shop, Mode: "kill"}, "", `,"SwarmTask":"x"`, "Swarm"},
	} {
		l.Write("listing", test.listing)
		l.Write("description", `{"ID":"`+strings.Repeat("ab", 32)+`"`+test.facts+"}\n")
		test.stanza.Host = "lab"
		faulttest.WantRefusal(t, l.Hosts, &test.stanza, test.want)
	}
	assert.Empty(t, l.Read("log"), "calls that change something")
}
