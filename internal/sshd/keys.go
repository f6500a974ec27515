package sshd

import (
	"crypto/ed25519"
	"encoding/pem"
	"os"

	"github.com/skeema/knownhosts"
	"golang.org/x/crypto/ssh"
)

// WriteKey makes a throw-away key, and writes it to path and its public half to
// path.pub.
func WriteKey(path string) (ssh.Signer, error) {
	_, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	block, err := ssh.MarshalPrivateKey(private, "")
	if err != nil {
		return nil, err
	}
	signer, err := ssh.NewSignerFromKey(private)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(path, pem.EncodeToMemory(block), 0o600); err != nil {
		return nil, err
	}
	return signer, os.WriteFile(path+".pub", ssh.MarshalAuthorizedKey(signer.PublicKey()), 0o600)
}

// WriteKnownHosts writes a file that trusts one key at one host:port.
func WriteKnownHosts(path, address string, key ssh.PublicKey) error {
	return os.WriteFile(path, []byte(knownhosts.Line([]string{address}, key)+"\n"), 0o600)
}
