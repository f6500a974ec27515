package remote

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

var configs = flag.Int("configs", 150, "how many generated configurations to compare with ssh -G")

func generateConfig(random *rand.Rand, included string) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	pattern := func() string {
		return pick("", "", "", "!") + pick("*", "db?", "db??", "db1", "DB1", "db*", "?b*1", "*.example", "web", "d[b]1", "db1.Example")
	}
	quoted := func(word string) string { return fmt.Sprintf(pick("%s", "%s", `"%s"`, "'%s'"), word) }
	var config strings.Builder
	for range 2 + random.IntN(10) {
		space, comment := pick(" ", "\t", "  "), pick("", "", " # a b", " ")
		line := [][2]string{
			{"Host", quoted(pattern()) + space + quoted(pattern()) + comment},
			{"Host", pattern()},
			{"Match", pick("host", "Host", "!host", "originalhost") + space + pattern() + "," + pattern() + pick("", " user ann", " !user b*", " localuser *")},
			{"Match", pick("all", `host "db1"`, "host=db1", "user ann")},
			{"HostName", quoted(pick("%h.example", "DB1.example", "db12", "web")) + comment},
			{"User", quoted(pick("ann", "bob", "a#b")) + comment},
			{"Port", quoted(pick("2201", "2202")) + comment},
			{"ProxyJump", pick("none", "jump.example", "u@jump.example:2222")},
			{"ProxyCommand", pick("none", "nc %h %p", `sh -c "nc '%h' %p" # why`)},
			{"CertificateFile", pick(`"/a b"`, `/c\ d`, "/e") + comment},
			{"Include", cmp.Or(included, "/nonexistent")},
		}[random.IntN(11)]
		keyword := pick(line[0], strings.ToLower(line[0]), strings.ToUpper(line[0]))
		config.WriteString(pick("", "\t", "  ") + keyword + pick(" ", "\t", "=", " = ") + line[1] + pick("\n", "\n", "\r\n", "\n# note\n\n"))
	}
	return config.String()
}

// way is what decides where a connection goes, and as whom.
func way(s settings, d destination) []string {
	proxy := func(key string) string { return strings.TrimPrefix(s.first(key), "none") }
	certificates := map[string]bool{}
	for _, path := range s["certificatefile"] {
		certificates[path] = true
	}
	return []string{s.hostname(d.host), cmp.Or(s.first("user"), localUser()), cmp.Or(s.first("port"), "22"), proxy("proxyjump"), proxy("proxycommand"), fmt.Sprint(certificates)}
}

func TestSettingsAreThoseOfOpenSSH(t *testing.T) {
	ssh, dir := peers.Program(t, "ssh"), t.TempDir()
	path, included := filepath.Join(dir, "config"), filepath.Join(dir, "included")
	for seed := range *configs {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		outer, inner := generateConfig(random, included), generateConfig(random, "")
		require.NoError(t, os.WriteFile(path, []byte(outer), 0o600))
		require.NoError(t, os.WriteFile(included, []byte(inner), 0o600))
		d := verify.Must(parseDestination([]string{"db", "db1", "DB1", "db12", "ann@web", "bob@db1.example"}[random.IntN(6)]))
		theirs, err := askSSH(ssh, path, d)
		require.NoError(t, err, "%q", outer)
		ours := settings{}
		if d.user != "" {
			ours.set("user", []string{d.user})
		}
		require.NoError(t, ours.read(path, d.host, 0))
		require.Equal(t, way(theirs, d), way(ours, d), "%v under\n%s\nwhich includes\n%s", d, outer, inner)
	}
}

func TestOpenSSHIsAskedWhatOnlyItCanTell(t *testing.T) {
	peers.Program(t, "ssh")
	assert.Equal(t, "me@c:22", routeTo(t, t.TempDir(), "Match exec false\nHostName b\nMatch exec true\nHostName c", "a"))
	assert.Equal(t, "me@c:7", routeTo(t, t.TempDir(), "HostName c\nMatch final host c\nPort 7", "a"))
}
