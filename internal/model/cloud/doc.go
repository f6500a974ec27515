// Package cloud turns descriptions of clouds into ordinary models: data centres
// after Silva (2016), and machine pools after Liu et al. (2018).
//
// A description becomes a net of the same name, and helper models whose names
// begin with that name and a dot. Each number in it becomes a parameter, named
// by its path, such as "paris.servers". Machines are counted by tokens, so the
// nets have the same shape for any values, and counts can be swept.
//
// # What the data-centre net assumes
//
//   - A block diagram reduces the parts of a server, or of a network, to their
//     mean up and down times. The net takes those as exponential. Every repair
//     begins at once.
//   - At time 0 the VMs are running, and fill the sites in their order. Afterwards
//     a VM moves only when it must.
//   - A VM stops when it fails, its server fails, or its site has a disaster or
//     loses its network. It starts again in a free slot of its site; VMs start
//     side by side. The slot of a VM that failed by itself is out of use for
//     vms.mttr.
//   - With no free slot, it is sent to a site that has room, chosen at random:
//     from its own site if that can be reached, and otherwise from the backup
//     server. Unless they are parallel, images go one at a time from each site to each other. A transfer
//     goes on when the home site comes back, and is given up when its sender or
//     receiver is lost.
//   - With no site to go to, it waits; under a load, its request is lost.
//   - Requests come one at a time while any client has no VM, and go to a site
//     with room at random. One that finds none is lost, or waits in the
//     performance variant.
//   - Servers are counted by how many of their slots are in use. A VM goes to any
//     server with room, and stays there. Which of a site's starting, running and
//     broken slots a failed server held is drawn at random.
package cloud
