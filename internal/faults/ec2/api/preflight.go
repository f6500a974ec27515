package api

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
)

const (
	preflightTimeout = time.Minute
	scalingGroupTag  = "aws:autoscaling:groupName"
)

// ownIDFiles hold the ID of the instance that nines runs on, if it does: the
// first from the Nitro firmware, the second from cloud-init.
var ownIDFiles = []string{"/sys/class/dmi/id/board_asset_tag", "/var/lib/cloud/data/instance-id"}

func isOwnMachine(id string) bool {
	for _, file := range ownIDFiles {
		if content, err := os.ReadFile(file); err == nil && strings.TrimSpace(string(content)) == id {
			return true
		}
	}
	return false
}

func (t *instanceFault) Preflight(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, preflightTimeout)
	defer cancel()
	c, err := connect(ctx, t.account)
	if err != nil {
		return err
	}
	// Many preflights at once are likely to be throttled. An endpoint that does
	// not answer at all is reported at once.
	return await(ctx, func() error {
		err := t.inspect(ctx, c)
		if transient(err) && errorCode(err) == "" {
			err = errors.New(err.Error())
		}
		return err
	})
}

func (t *instanceFault) inspect(ctx context.Context, c *client) error {
	i, err := t.find(ctx, c)
	switch {
	case err != nil:
		return err
	case i.state == absent:
		return fmt.Errorf("%v in the region %s, for these credentials", i, c.region)
	case i.state != running:
		return fmt.Errorf("it is not up: %v", i)
	case isOwnMachine(i.id):
		return fmt.Errorf("refusing instance %s: nines runs on it", i.id)
	case i.diskless && !t.reboots():
		return fmt.Errorf("instance %s cannot be stopped, since its root volume is an instance store: use mode: reboot", i.id)
	}
	if t.address != "" {
		if err := t.dial(ctx); err != nil {
			return fmt.Errorf("it is not up: %w", err)
		}
		if t.mayBeSSH() {
			t.penalises, _ = remote.Penalises(ctx, t.address) // it has just answered
		}
	}
	t.notes = notes{Scaled: i.tags[scalingGroupTag] != ""}
	if t.id == "" {
		t.notes.Instance, t.notes.Owner = i.id, i.owner
	}
	if t.account.region == "" {
		t.notes.Region = c.region
	}
	t.losses = t.foresee(ctx, c, i)
	return t.rehearse(ctx, c, i.id)
}

// mayBeSSH reports that the address has port 22, or that of a host's SSH server.
func (t *instanceFault) mayBeSSH() bool {
	port := t.address[strings.LastIndex(t.address, ":")+1:]
	for _, host := range t.site.Hosts {
		if strings.HasSuffix(host.Address(), ":"+port) {
			return true
		}
	}
	return port == "22"
}

func (t *instanceFault) find(ctx context.Context, c *client) (instance, error) {
	if t.id != "" {
		return c.describe(ctx, t.id)
	}
	matches, err := c.tagged(ctx, t.tags)
	switch {
	case err != nil:
		return instance{}, err
	case len(matches) == 0:
		return instance{}, fmt.Errorf("no instance in the region %s has the tags %s", c.region, t.shownTags())
	case len(matches) > 1:
		return instance{}, fmt.Errorf("%d instances have the tags %s, such as %s and %s: they must match exactly one",
			len(matches), t.shownTags(), matches[0].id, matches[1].id)
	}
	return matches[0], nil
}

// foresee lists what a stop costs that a start does not bring back.
func (t *instanceFault) foresee(ctx context.Context, c *client, i instance) (losses []string) {
	if t.reboots() {
		return nil
	}
	if c.hasInstanceStore(ctx, i.machineType) {
		losses = append(losses, "this ERASES its instance-store disks")
	}
	// A dry run of the start does not try the key, nor can a call of our own:
	// policies commonly allow the grant only when EC2 asks for it.
	switch keys, err := c.volumeKeys(ctx, i.volumes); {
	case err != nil:
		losses = append(losses, "nines may not call DescribeVolumes, so it cannot tell whether a start needs kms:CreateGrant")
	case len(keys) > 0:
		losses = append(losses, fmt.Sprintf("it WILL NOT START AGAIN without kms:CreateGrant on %s, unless that is AWS's own key aws/ebs", strings.Join(keys, " and ")))
	}
	if i.spot {
		losses = append(losses, "it is a spot instance, which starts again only when there is capacity")
	}
	if i.borrowedAddress != "" {
		losses = append(losses, "it will lose its public address "+i.borrowedAddress)
	}
	if group := i.tags[scalingGroupTag]; group != "" {
		losses = append(losses, fmt.Sprintf("the Auto Scaling group %s may terminate it", group))
	}
	return losses
}

// rehearse tries the fault and its repair as dry runs. An endpoint that ignores
// DryRun would carry the fault out, so it is first tried on calls that do
// nothing to a running instance.
func (t *instanceFault) rehearse(ctx context.Context, c *client, id string) error {
	t.untried = true
	err := c.dryDescribe(ctx, id)
	if transient(err) {
		return err
	}
	honoured := errorCode(err) == dryRunAllowed
	if !t.reboots() {
		switch _, err := c.start(ctx, id, honoured); errorCode(err) {
		case dryRunAllowed:
		case incorrectState:
			t.notes.Strict = true
			return nil
		default:
			return err
		}
	}
	if !honoured {
		return nil
	}
	t.untried = false
	if t.reboots() {
		err = c.reboot(ctx, id, true)
	} else {
		_, err = c.stop(ctx, id, t.hard(), true)
	}
	switch {
	case errorCode(err) == dryRunAllowed:
		return nil
	case err != nil:
		return err
	}
	return t.undoRehearsal(ctx, id)
}

func (t *instanceFault) undoRehearsal(ctx context.Context, id string) error {
	const mishap = "the endpoint ignored DryRun on this call alone, and took instance %s down"
	if _, err := t.Repair(context.WithoutCancel(ctx), target.Outage{Notes: t.Notes(), Unsure: true}); err != nil {
		return fmt.Errorf(mishap+"; start it by hand, since that failed: %s", id, err.Error())
	}
	return fmt.Errorf(mishap+"; it has been brought back", id)
}
