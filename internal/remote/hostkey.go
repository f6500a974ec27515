package remote

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/skeema/knownhosts"
	"golang.org/x/crypto/ssh"
	xknownhosts "golang.org/x/crypto/ssh/knownhosts"
)

// trust makes config accept only the hop's known keys, and ask for their types:
// left alone, the library may ask for another and report a false mismatch.
func (h hop) trust(config *ssh.ClientConfig) error {
	var files []string
	for _, path := range h.knownHosts {
		if _, err := os.Stat(path); err == nil {
			files = append(files, path)
		}
	}
	known, err := knownhosts.NewDB(files...)
	if err != nil {
		return refuse("reading the known hosts: %w", err)
	}
	if algorithms := known.HostKeyAlgorithms(h.keyName); len(algorithms) > 0 {
		// The other types come last, so that a host with none of the known ones
		// is reported as changed.
		config.HostKeyAlgorithms = append(algorithms, ssh.SupportedAlgorithms().HostKeys...)
	}
	check := known.HostKeyCallback()
	config.HostKeyCallback = func(_ string, _ net.Addr, key ssh.PublicKey) error {
		if err := check(h.keyName, &net.TCPAddr{IP: net.IPv4zero}, key); err != nil {
			return h.distrust(key, err)
		}
		return nil
	}
	return nil
}

func (h hop) distrust(key ssh.PublicKey, err error) error {
	name := knownhosts.Normalize(h.keyName)
	shown := key.Type() + " " + ssh.FingerprintSHA256(key)
	mismatch, ok := errors.AsType[*xknownhosts.KeyError](err)
	switch {
	case !ok:
		return refuse("the host key of %s (%s) is not trusted: %w", name, shown, err)
	case len(mismatch.Want) > 0:
		old := mismatch.Want[0]
		return refuse("the host key of %s has changed: it is now %s, which is not the one at %s:%d. Someone may be intercepting the connection. If the change is expected, remove the old key and add the new one:\n    ssh-keygen -R %s -f %s",
			name, shown, old.Filename, old.Line, Quote(name), Quote(old.Filename))
	case len(h.knownHosts) == 0:
		return refuse("the host key of %s (%s) is unknown, and there is no file of known hosts: give known_hosts", name, shown)
	}
	file, line := h.knownHosts[0], name+" "+strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key)))
	remedy := fmt.Sprintf("echo %s >> %s", Quote(line), Quote(file))
	if _, err := os.Stat(filepath.Dir(file)); err != nil {
		remedy = fmt.Sprintf("mkdir -p -m 700 %s && %s", Quote(filepath.Dir(file)), remedy)
	}
	return refuse("the host key of %s (%s) is unknown: it is not in %s. If that fingerprint is right, log in once with ssh, or add it:\n    %s",
		name, shown, file, remedy)
}
