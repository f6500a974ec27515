// Package faults lists the built-in kinds of fault. A kind is a folder here,
// whose Stanza implements target.Spec, and a line in Kinds.
package faults

import (
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults/command"
	"github.com/nines/nines/internal/faults/container"
	"github.com/nines/nines/internal/faults/disk"
	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/faults/libvirt"
	"github.com/nines/nines/internal/faults/netem"
	"github.com/nines/nines/internal/faults/network"
	"github.com/nines/nines/internal/faults/power"
	"github.com/nines/nines/internal/faults/pressure"
	"github.com/nines/nines/internal/faults/process"
	"github.com/nines/nines/internal/faults/systemd"
	"github.com/nines/nines/internal/faults/toxiproxy"
)

// Kinds makes an empty stanza for each value of a fault's kind key.
var Kinds = map[string]func() injector.Fault{
	"command":   func() injector.Fault { return new(command.Stanza) },
	"container": func() injector.Fault { return new(container.Stanza) },
	"disk":      func() injector.Fault { return new(disk.Stanza) },
	"ec2":       func() injector.Fault { return new(ec2.Stanza) },
	"libvirt":   func() injector.Fault { return new(libvirt.Stanza) },
	"netem":     func() injector.Fault { return new(netem.Stanza) },
	"network":   func() injector.Fault { return new(network.Stanza) },
	"power":     func() injector.Fault { return new(power.Stanza) },
	"pressure":  func() injector.Fault { return new(pressure.Stanza) },
	"process":   func() injector.Fault { return new(process.Stanza) },
	"systemd":   func() injector.Fault { return new(systemd.Stanza) },
	"toxiproxy": func() injector.Fault { return new(toxiproxy.Stanza) },
}
