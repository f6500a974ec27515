package remote

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nines/nines/internal/secret"
)

const maxJumps = 8

// route is the way to a host: its jump hosts, then itself.
type route struct {
	hops               []hop
	timeout, keepAlive time.Duration
	// dialing counts the connections that no server has answered yet.
	dialing atomic.Int32
}

// hop is one SSH server and how to enter it.
type hop struct {
	user, hostname, port string
	// keyName stands for the address in known_hosts.
	keyName                  string
	knownHosts               []string
	identities, certificates []string
	// proxy is the ProxyCommand that reaches it. Only a first hop has one.
	proxy string
	// chosen says that the scenario file names the one identity.
	chosen, identitiesOnly bool
	agent                  string
	passphrase, password   string
}

func (h hop) address() string { return net.JoinHostPort(h.hostname, h.port) }
func (r *route) target() hop  { return r.hops[len(r.hops)-1] }

// destination is [user@]host[:port].
type destination struct{ user, host, port string }

func parseDestination(text string) (destination, error) {
	var d destination
	d.host = strings.TrimPrefix(text, "ssh://")
	if at := strings.LastIndex(d.host, "@"); at >= 0 {
		d.user, d.host = d.host[:at], d.host[at+1:]
	}
	if host, port, err := net.SplitHostPort(d.host); err == nil {
		d.host, d.port = host, port
		if n, err := strconv.Atoi(port); err != nil || n < 1 || n > 65535 {
			return d, fmt.Errorf("%q has no port from 1 to 65535", text)
		}
	}
	d.host = strings.Trim(d.host, "[]")
	if d.host == "" || strings.ContainsAny(d.host+d.user, " \t\r\n") || strings.Contains(d.host, "/") {
		return d, fmt.Errorf("%q is not [user@]host[:port]", text)
	}
	return d, nil
}

// router holds a Host's resolved values while its route is worked out.
type router struct {
	ssh, identity, passphrase, password, knownHosts, jumps, config string
}

func newRoute(host Host, redactor *secret.Redactor) (*route, error) {
	texts := secret.Resolver{Redactor: redactor}
	r := router{
		ssh: texts.Value(host.SSH), jumps: texts.Value(host.ProxyJump),
		passphrase: texts.Value(host.Passphrase), password: texts.Value(host.Password),
		identity:   expandHome(texts.Value(host.IdentityFile)),
		knownHosts: expandHome(texts.Value(host.KnownHosts)),
		config:     expandHome(texts.Value(host.SSHConfig)),
	}
	if texts.Err != nil {
		return nil, texts.Err
	}
	hops, settings, err := r.reach(r.ssh, r.jumps, 0)
	if err != nil {
		return nil, err
	}
	target := &hops[len(hops)-1]
	target.password = r.password // a jump host is never told it
	if r.identity != "" {
		target.identities, target.chosen, target.identitiesOnly = []string{r.identity}, true, true
	}
	if r.knownHosts != "" {
		target.knownHosts = []string{r.knownHosts}
	}
	return &route{
		hops:      hops,
		timeout:   cmp.Or(host.ConnectTimeout, settings.seconds("connecttimeout")),
		keepAlive: cmp.Or(host.KeepAlive, defaultKeepAlive),
	}, nil
}

// reach returns the hops to a destination. As in OpenSSH, only the first of
// several jump hosts may have jump hosts of its own.
func (r router) reach(text, jumps string, depth int) ([]hop, settings, error) {
	if depth > maxJumps {
		return nil, nil, fmt.Errorf("more than %d jump hosts: does a ProxyJump lead back to itself?", maxJumps)
	}
	d, err := parseDestination(text)
	if err != nil {
		return nil, nil, err
	}
	s, err := readSettings(r.config, d)
	if err != nil {
		return nil, nil, err
	}
	stated := jumps != ""
	jumps = cmp.Or(jumps, s.first("proxyjump"))
	var hops []hop
	if jumps != "" && !strings.EqualFold(jumps, "none") {
		comma := strings.LastIndex(jumps, ",")
		if hops, _, err = r.reach(strings.TrimSpace(jumps[comma+1:]), jumps[:max(comma, 0)], depth+1); err != nil {
			return nil, nil, err
		}
	}
	h := r.hop(d, s)
	if command := s.first("proxycommand"); !stated && command != "" && !strings.EqualFold(command, "none") {
		if !shellSafe.MatchString(h.hostname) || !shellSafe.MatchString(d.host) || strings.Contains(command, "%r") && !shellSafe.MatchString(h.user) {
			return nil, nil, fmt.Errorf("%q has characters that the shell of its ProxyCommand would act on", text)
		}
		h.proxy = h.tokens(d, s).Replace(command)
	}
	return append(hops, h), s, nil
}

func (r router) hop(d destination, s settings) hop {
	h := hop{
		user:           cmp.Or(d.user, s.first("user"), localUser()),
		hostname:       s.hostname(d.host),
		port:           cmp.Or(d.port, s.first("port"), "22"),
		identitiesOnly: strings.EqualFold(s.first("identitiesonly"), "yes"),
		passphrase:     r.passphrase,
	}
	tokens := h.tokens(d, s)
	paths := func(first string, values []string, defaults ...string) (all []string) {
		if len(values) == 0 {
			values = defaults
		}
		for _, path := range append([]string{first}, values...) {
			if path != "" && path != "none" {
				all = append(all, expandHome(tokens.Replace(path)))
			}
		}
		return all
	}
	h.keyName = h.address()
	if alias := s.first("hostkeyalias"); alias != "" {
		h.keyName = net.JoinHostPort(alias, "22")
	}
	h.identities = paths(r.identity, s["identityfile"], "~/.ssh/id_ed25519", "~/.ssh/id_ecdsa", "~/.ssh/id_rsa")
	h.certificates = paths("", s["certificatefile"])
	h.knownHosts = append(paths(r.knownHosts, s["userknownhostsfile"], "~/.ssh/known_hosts", "~/.ssh/known_hosts2"),
		paths("", s["globalknownhostsfile"], "/etc/ssh/ssh_known_hosts")...)
	switch agent := s.first("identityagent"); agent {
	case "", "SSH_AUTH_SOCK":
		h.agent = os.Getenv("SSH_AUTH_SOCK")
	case "none":
	default:
		h.agent = expandHome(tokens.Replace(os.ExpandEnv(agent)))
	}
	return h
}

func (h hop) tokens(d destination, s settings) *strings.Replacer {
	return strings.NewReplacer("%%", "%", "%d", expandHome("~"), "%h", h.hostname, "%k", cmp.Or(s.first("hostkeyalias"), d.host),
		"%n", d.host, "%p", h.port, "%r", h.user, "%u", localUser())
}

func expandHome(path string) string {
	if path != "~" && !strings.HasPrefix(path, "~/") {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return path
	}
	return filepath.Join(home, path[1:])
}

func localUser() string {
	if current, err := user.Current(); err == nil {
		return current.Username[strings.LastIndex(current.Username, `\`)+1:]
	}
	return os.Getenv("USER")
}
