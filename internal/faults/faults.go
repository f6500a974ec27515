// Package faults lists the built-in kinds of fault. A kind is a folder here,
// whose Stanza implements target.Spec, and a line in Kinds.
package faults

import (
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/faults/libvirt"
	"github.com/nines/nines/internal/faults/network"
	"github.com/nines/nines/internal/faults/power"
	"github.com/nines/nines/internal/faults/process"
	"github.com/nines/nines/internal/faults/systemd"
)

// Kinds makes an empty stanza for each value of a fault's kind key.
var Kinds = map[string]func() injector.Fault{
	"command": func() injector.Fault { return new(command.Stanza) },
	"ec2":     func() injector.Fault { return new(ec2.Stanza) },
	"libvirt": func() injector.Fault { return new(libvirt.Stanza) },
	"network": func() injector.Fault { return new(network.Stanza) },
	"power":   func() injector.Fault { return new(power.Stanza) },
	"process": func() injector.Fault { return new(process.Stanza) },
	"systemd": func() injector.Fault { return new(systemd.Stanza) },
}
