package cloud

import (
	"math"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Transfer holds what turns a distance into a transfer rate.
type Transfer struct {
	Loss         *expr.Node // the share of packets
	Directness   *expr.Node // the distance over the length of the route
	SegmentBytes *expr.Node
	TimeUnit     time.Duration // of the file
}

// Link is the connection to another facility, in both directions. It has either
// a distance or a measured rate.
type Link struct {
	To            model.Ref
	Km            *expr.Node
	Rate, RateDev *expr.Node // in MB/s; the standard deviation may be nil
}

// Coordinates are in degrees north and east.
type Coordinates struct{ Latitude, Longitude float64 }

// kmTo returns the great-circle distance, by the haversine formula.
func (c Coordinates) kmTo(other Coordinates) float64 {
	const meanEarthRadius, degree = 6371.0088, math.Pi / 180
	haversine := func(degrees float64) float64 { return math.Pow(math.Sin(degrees*degree/2), 2) }
	h := haversine(other.Latitude-c.Latitude) + math.Cos(c.Latitude*degree)*math.Cos(other.Latitude*degree)*haversine(other.Longitude-c.Longitude)
	return 2 * meanEarthRadius * math.Asin(math.Sqrt(min(1, h)))
}

// route is how fast data moves between two facilities.
type route struct {
	path      string
	perGB     term // the mean time
	variation term // its standard deviation over its mean; empty if it is exponential
	image     model.Time
}

// routes finds the route between two facilities, from a link or from coordinates.
type routes struct {
	cloud                     *cloudNet
	known                     map[[2]string]*route
	image                     term // in GB
	loss, directness, segment term
}

func pair(a, b string) [2]string { return [2]string{min(a, b), max(a, b)} }

func newRoutes(n *cloudNet) routes {
	given := n.spec.Transfer
	r := routes{cloud: n, known: map[[2]string]*route{}, image: n.inputOr("vms.image_gb", n.spec.VMs.ImageGB, model.Positive, "")}
	if given.Loss != nil {
		r.loss = n.input("transfer.loss", given.Loss, model.PositiveProbability)
		r.directness = n.input("transfer.directness", given.Directness, model.PositiveProbability)
		r.segment = n.input("transfer.segment_bytes", given.SegmentBytes, model.Positive)
	}
	for _, s := range n.sites {
		r.addLinks(s.Facility)
	}
	if n.backup != nil {
		r.addLinks(n.backup.Facility)
	}
	return r
}

func (r routes) addLinks(from *Facility) {
	for _, link := range from.Links {
		r.add(from.Name, link)
	}
}

func (r routes) add(from string, link Link) *route {
	n, made := r.cloud, &route{path: from + ".links." + link.To.Name}
	var seconds term // for a GB, which is 1,000 MB
	switch {
	case link.Km != nil:
		seconds = f("1000 / %s", r.rateOver(made.path, link))
	case link.RateDev == nil:
		seconds = f("1000 / %s", n.input(made.path+".mb_per_s", link.Rate, model.Positive))
	default:
		// If the rate is lognormal, so is the time, with the same variation and
		// a mean that exceeds the time at the mean rate.
		rate := n.input(made.path+".mb_per_s", link.Rate, model.Positive)
		made.variation = n.let(made.path+".variation", "%s / %s", n.input(made.path+".sd", link.RateDev, model.Positive), rate)
		n.model.Parameters[len(n.model.Parameters)-1].Limit = model.PositiveProbability
		seconds = f("1000 / %s * (1 + %s ^ 2)", rate, made.variation)
	}
	made.perGB = n.let(made.path+".time_per_gb", "%s / %g", seconds, n.spec.Transfer.TimeUnit.Seconds())
	r.known[pair(from, link.To.Name)] = made
	return made
}

// rateOver returns the MB/s over a distance: Mathis's bound for TCP, segment /
// (round trip * sqrt(loss)), with a round trip of 1 ms for each 100 km of route
// (Silva, 6.1.1). Bytes over milliseconds are kB/s, where Silva prints kbps.
func (r routes) rateOver(path string, link Link) term {
	n := r.cloud
	if r.loss == "" {
		n.failf(link.Km.Pos, "a transfer time from a distance needs the share of packets that are lost: add transfer: {loss: ...} to the model")
		return "1"
	}
	roundTrip := f("%s / (100 * %s)", n.input(path+".km", link.Km, model.Positive), r.directness)
	return n.let(path+".mb_per_s", "%s / (%s * sqrt(%s)) / 1000", r.segment, roundTrip, r.loss)
}

// between returns a route. Coordinates stand in for a link that is not given.
func (r routes) between(a, b *Facility) *route {
	if found := r.known[pair(a.Name, b.Name)]; found != nil {
		return found
	}
	if a == r.cloud.spec.Backup {
		a, b = b, a
	}
	km := 1.0
	if a.Coordinates == nil || b.Coordinates == nil {
		r.cloud.failf(a.Pos, "nothing says how far %s is from %s: give both coordinates, or give one links", a.Name, b.Name)
	} else if km = a.Coordinates.kmTo(*b.Coordinates); km < 0.001 {
		r.cloud.failf(a.Pos, "%s and %s have the same coordinates: give the mb_per_s between them under links", a.Name, b.Name)
	}
	return r.add(a.Name, Link{To: model.Ref{Name: b.Name}, Km: expr.NewNumber(km, a.Pos)})
}

// imageSize returns the GB of an image, which something at a position needs.
func (r routes) imageSize(at source.Pos) term {
	if r.image == "" {
		r.cloud.failf(at, "VMs are sent from one place to another, so vms needs image_gb")
		return "1"
	}
	return r.image
}

// imageTime returns the time to send one image.
func (r routes) imageTime(a, b *Facility) model.Time {
	n, found := r.cloud, r.between(a, b)
	if found.image.Given() {
		return found.image
	}
	mean := n.let(found.path+".image_time", "%s * %s", r.imageSize(n.model.Pos), found.perGB)
	if found.image = n.mean(mean); found.variation != "" {
		found.image = n.lognormal(mean, found.variation)
	}
	return found.image
}

// lognormal returns a time with a mean, and a standard deviation of variation times that.
func (d *draft) lognormal(mean, variation term) model.Time {
	return model.Time{Dist: &model.Dist{Name: "lognormal", Pos: d.model.Pos, Args: []model.Arg{
		{Key: "mean", Value: d.parse("%s", mean)}, {Key: "sd", Value: d.parse("%s * %s", mean, variation)},
	}}}
}
