package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
)

// login is what one connection offers to a server.
type login struct {
	signers []ssh.Signer
	// tried and passed say, for an error, what was offered and what could not be.
	tried, passed []string
	close         func()
}

// login gathers the keys. Those named by a file come before the agent's others,
// since a server allows only a few tries.
func (h hop) login(ctx context.Context) (*login, error) {
	l := &login{close: func() {}}
	held := l.askAgent(ctx, h.agent)
	for _, path := range h.identities {
		signer, err := loadKey(path, h.passphrase, held)
		switch {
		case err == nil:
			l.signers = append(append(l.signers, certified(signer, path+"-cert.pub")...), signer)
			l.tried = append(l.tried, path)
		case h.chosen:
			l.close()
			return nil, refuse("identity_file: %w", err)
		case !errors.Is(err, fs.ErrNotExist):
			l.passed = append(l.passed, err.Error())
		}
	}
	if !h.identitiesOnly && len(held) > 0 {
		l.tried = append(l.tried, "the agent's keys")
		for _, signer := range held {
			if holding(l.signers, signer.PublicKey()) == nil {
				l.signers = append(l.signers, signer)
			}
		}
	}
	var certificates []ssh.Signer
	for _, signer := range slices.Concat(l.signers, held) {
		for _, certificate := range certified(signer, h.certificates...) {
			if holding(certificates, certificate.PublicKey()) == nil {
				certificates = append(certificates, certificate)
			}
		}
	}
	l.signers = append(certificates, l.signers...)
	if h.password != "" {
		l.tried = append(l.tried, "the password")
	}
	return l, nil
}

func (l *login) askAgent(ctx context.Context, socket string) []ssh.Signer {
	if socket == "" {
		return nil
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	var signers []ssh.Signer
	if err == nil {
		stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
		l.close = func() { _, _ = stop(), conn.Close() }
		signers, err = agent.NewClient(conn).Signers()
	}
	if err != nil {
		l.passed = append(l.passed, "the agent did not answer: "+err.Error())
	}
	return signers
}

func (l *login) methods(password string) []ssh.AuthMethod {
	methods := []ssh.AuthMethod{ssh.PublicKeys(l.signers...)}
	if password == "" {
		return methods
	}
	return append(methods, ssh.Password(password), ssh.KeyboardInteractive(
		func(_, _ string, questions []string, _ []bool) ([]string, error) {
			return slices.Repeat([]string{password}, len(questions)), nil
		}))
}

func (l *login) refused(h hop) error {
	offered := "tried " + strings.Join(l.tried, ", ")
	if len(l.tried) == 0 {
		offered = "there was no key to try: give identity_file or password, or add a key to the agent"
	}
	return refuse("%s refused the login as %s (%s)", h.address(), h.user, strings.Join(append([]string{offered}, l.passed...), "; "))
}

// decrypted remembers keys by their file's content and passphrase. Decrypting
// is slow by design, and many hosts share one key.
var decrypted sync.Map

// loadKey reads a private key, or finds it among those that the agent holds.
func loadKey(path, passphrase string, held []ssh.Signer) (ssh.Signer, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	signer, err := ssh.ParsePrivateKey(content)
	if err == nil {
		return signer, nil
	}
	locked, encrypted := errors.AsType[*ssh.PassphraseMissingError](err)
	public := publicKey(path, path+".pub")
	if encrypted && locked.PublicKey != nil {
		public = locked.PublicKey
	}
	switch signer := holding(held, public); {
	case signer != nil:
		return signer, nil
	case !encrypted:
		return nil, fmt.Errorf("%s is not a private key that can be used: %w", path, err)
	case passphrase == "":
		return nil, fmt.Errorf("%s is encrypted: add it to the agent with ssh-add, or give passphrase: {env: NAME}", path)
	}
	decrypt, _ := decrypted.LoadOrStore([2]string{string(content), passphrase}, sync.OnceValues(func() (ssh.Signer, error) {
		return ssh.ParsePrivateKeyWithPassphrase(content, []byte(passphrase))
	}))
	if signer, err = decrypt.(func() (ssh.Signer, error))(); err != nil {
		return nil, fmt.Errorf("%s: the passphrase does not open it: %w", path, err)
	}
	return signer, nil
}

// certified returns the signer with each of the certificates that is for its key.
func certified(signer ssh.Signer, paths ...string) (signers []ssh.Signer) {
	for _, path := range paths {
		if certificate, ok := publicKey(path).(*ssh.Certificate); ok {
			if signer, err := ssh.NewCertSigner(certificate, signer); err == nil {
				signers = append(signers, signer)
			}
		}
	}
	return signers
}

// publicKey returns the key in the first of the files that holds one, or nil.
func publicKey(paths ...string) ssh.PublicKey {
	for _, path := range paths {
		content, _ := os.ReadFile(path)
		if key, _, _, _, err := ssh.ParseAuthorizedKey(content); err == nil {
			return key
		}
	}
	return nil
}

func holding(signers []ssh.Signer, key ssh.PublicKey) ssh.Signer {
	for _, signer := range signers {
		if key != nil && bytes.Equal(signer.PublicKey().Marshal(), key.Marshal()) {
			return signer
		}
	}
	return nil
}
