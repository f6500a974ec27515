// Package ec2 is the stanza of the fault that stops or reboots an EC2 instance.
package ec2

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/secret"
)

// Stanza stops or reboots an instance through the EC2 API. Only its stanza is here,
// so that a scenario can be read without the AWS SDK.
type Stanza struct {
	target.Unopened
	Instance   secret.Text            `yaml:"instance" doc:"the instance's ID"`
	Tags       map[string]secret.Text `yaml:"tags" doc:"in place of instance: tags that exactly one instance has"`
	Mode       string                 `yaml:"mode" enum:"stop,hard_stop,reboot" doc:"shut it down and start it again (the default), cut its power and start it again, or reboot it"`
	Address    secret.Text            `yaml:"address" doc:"a host:port of the instance that accepts TCP connections while it is up; a reboot needs it"`
	Region     secret.Text            `yaml:"region" doc:"by default that of the environment or the profile"`
	Profile    secret.Text            `yaml:"profile" doc:"a profile in the AWS configuration files"`
	Endpoint   secret.Text            `yaml:"endpoint" doc:"the URL of a compatible cloud's API"`
	RepairMode string                 `yaml:"repair" enum:"self" doc:"self if the system starts or replaces it; a reboot always is"`
	Timeout    time.Duration          `yaml:"timeout" doc:"how long the instance may take to go down, or to come back; 10min by default"`
}

// NewTarget is set by package api, when that is linked.
var NewTarget func(*Stanza, target.Site) (target.Target, error)

// HealsItself reports repair: self, or a reboot, whose length nobody chooses.
func (e *Stanza) HealsItself() bool { return e.RepairMode == target.Self || e.Mode == "reboot" }

// CopyKey says that each copy of a component has an instance of its own.
func (*Stanza) CopyKey() string { return "instance" }

// Validate reports keys that cannot work.
func (e *Stanza) Validate() error {
	switch {
	case e.Instance.IsZero() == (len(e.Tags) == 0):
		return errors.New("an ec2 fault needs either instance or tags")
	case e.Instance.Literal != "" && !strings.HasPrefix(e.Instance.Literal, "i-"):
		return errors.New("instance must be an ID, such as i-0123456789abcdef0; for a name, write tags: {Name: ...}")
	case e.Mode == "reboot" && e.Address.IsZero():
		return errors.New("a reboot needs address, such as web1.example:22: EC2 calls an instance running all through a reboot")
	case e.Address.Literal != "" && !isHostPort(e.Address.Literal):
		return errors.New("address must be host:port, such as web1.example:22")
	}
	return cmp.Or(ValidateEndpoint(e.Endpoint), target.ValidateKeys(e.Timeout))
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	return err == nil && host != "" && port != ""
}

// ValidateEndpoint refuses an endpoint that is written out and is not a web URL.
func ValidateEndpoint(endpoint secret.Text) error {
	u, err := url.Parse(endpoint.Literal)
	if endpoint.Literal != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		return errors.New("endpoint must be a URL, such as https://cloud.example:8773")
	}
	return nil
}

// Open implements target.Spec.
func (e *Stanza) Open(site target.Site) (target.Target, error) {
	if NewTarget == nil {
		return nil, errors.New("this program was built without the ec2 fault")
	}
	return NewTarget(e, site)
}
