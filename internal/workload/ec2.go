package workload

import (
	"errors"
	"time"

	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/secret"
)

// EC2 is a resource that is an instance, launched and terminated through the EC2
// API. Only its stanza is here, so that a scenario can be read without the AWS SDK.
//
// The region is required: a recovery that looked in another would find nothing,
// and say that all was well.
type EC2 struct {
	Image          secret.Text   `yaml:"image,required" doc:"The ID of the image to launch."`
	Type           secret.Text   `yaml:"type,required" doc:"The instance type, such as t3.micro."`
	Region         secret.Text   `yaml:"region,required" doc:"The region to launch in."`
	Subnet         secret.Text   `yaml:"subnet" doc:"The ID of a subnet; by default one of the default VPC's."`
	SecurityGroups []secret.Text `yaml:"security_groups" doc:"The IDs of security groups; by default the VPC's default one."`
	Profile        secret.Text   `yaml:"profile" doc:"A profile in the AWS configuration files."`
	Endpoint       secret.Text   `yaml:"endpoint" doc:"The URL of a compatible cloud's API."`
	Timeout        time.Duration `yaml:"timeout" doc:"The limit on a launch or a termination; 10min by default."`
	Lag            time.Duration `yaml:"lag" doc:"The longest that the API may take to show a new instance; 2min by default."`
}

// NewEC2Resource is set by package faults/ec2/api, when that is linked.
var NewEC2Resource func(*EC2, Site) (Resource, error)

// Check reports keys that cannot work.
func (e *EC2) Check() error {
	switch {
	case e.Image.IsZero() || e.Type.IsZero() || e.Region.IsZero():
		return errors.New("image, type and region cannot be empty")
	case e.Timeout < 0 || e.Lag < 0:
		return errors.New("timeout and lag cannot be negative")
	}
	return ec2.ValidateEndpoint(e.Endpoint)
}

// Open implements Spec.
func (e *EC2) Open(site Site) (Resource, error) {
	if NewEC2Resource == nil {
		return nil, errors.New("this program was built without the ec2 resource")
	}
	return NewEC2Resource(e, site)
}
