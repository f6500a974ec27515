package injector

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nines/nines/internal/secret"
)

// EC2 stops or reboots an instance through the EC2 API. Only its stanza is here,
// so that a scenario can be read without the AWS SDK.
type EC2 struct {
	Instance secret.Text            `yaml:"instance" doc:"the instance's ID"`
	Tags     map[string]secret.Text `yaml:"tags" doc:"in place of instance: tags that exactly one instance has"`
	Mode     string                 `yaml:"mode" enum:"stop,hard_stop,reboot" doc:"shut it down and start it again (the default), cut its power and start it again, or reboot it"`
	Address  secret.Text            `yaml:"address" doc:"a host:port of the instance that accepts TCP connections while it is up; a reboot needs it"`
	Region   secret.Text            `yaml:"region" doc:"by default that of the environment or the profile"`
	Profile  secret.Text            `yaml:"profile" doc:"a profile in the AWS configuration files"`
	Endpoint secret.Text            `yaml:"endpoint" doc:"the URL of a compatible cloud's API"`
	Repair   string                 `yaml:"repair" enum:"self" doc:"self if the system starts or replaces it; a reboot always is"`
	Timeout  time.Duration          `yaml:"timeout" doc:"how long the instance may take to go down, or to come back; 10min by default"`
}

// NewEC2Target is set by package injector/ec2, when that is linked.
var NewEC2Target func(*EC2, Site) (Target, error)

// HealsItself reports repair: self, or a reboot, whose length nobody chooses.
func (e *EC2) HealsItself() bool { return e.Repair == self || e.Mode == "reboot" }

// Check reports keys that cannot work.
func (e *EC2) Check() error {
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
	return cmp.Or(CheckEC2Endpoint(e.Endpoint), checkKeys(e.Timeout))
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	return err == nil && host != "" && port != ""
}

// CheckEC2Endpoint refuses an endpoint that is written out and is not a web URL.
func CheckEC2Endpoint(endpoint secret.Text) error {
	u, err := url.Parse(endpoint.Literal)
	if endpoint.Literal != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		return errors.New("endpoint must be a URL, such as https://cloud.example:8773")
	}
	return nil
}

// Target implements Spec.
func (e *EC2) Target(site Site) (Target, error) {
	if NewEC2Target == nil {
		return nil, errors.New("this program was built without the ec2 fault")
	}
	return NewEC2Target(e, site)
}
