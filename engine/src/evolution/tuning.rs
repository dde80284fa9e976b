//! Every tuned constant of the accuracy policy. Those of the solver are in its own `tuning`.
//!
//! Each group names the section of `cargo bench --bench validation` that checks it. The first
//! guess of the resolution only sets the cost: a run measures its errors, and raises what is too
//! coarse. Here d is the number of digits asked for, v = Ω r at the least radius r, and
//! h = r₊/(r − r₊) there.

/// The last multipole of the sum, for the strength s = max(v², 1/2r) (DEPTH₀ + DEPTH₁ h), is
///
/// ```text
/// BASE + PER_STRENGTH s + (d − 5) (PER_DIGIT + PER_DIGIT_AND_STRENGTH s)
/// ```
///
/// Section `audit`.
pub mod multipoles {
    /// Its value on a slow orbit, for five digits.
    pub const BASE: f64 = 3.3;
    /// The most that the last multipoles and their fitted tail make up of the force.
    pub const SHARE_OF_LAST: f64 = 0.01;
    /// What a unit of strength adds.
    pub const PER_STRENGTH: f64 = 57.0;
    /// What a digit adds on a slow orbit.
    pub const PER_DIGIT: f64 = 1.5;
    /// What it adds besides, for a unit of strength.
    pub const PER_DIGIT_AND_STRENGTH: f64 = 8.0;
    /// How much faster a particle near the horizon is than it seems from afar.
    pub const DEPTH: [f64; 2] = [0.96, 0.1];
    /// What the factor on it grows by with the square of a² cos²θ/r², and the most of it.
    pub const OBLATE_FACTOR: [f64; 2] = [70.0, 1.25];
    /// The factor on it for a puncture of order 2, and for one of order 4.
    pub const LOW_ORDER_FACTOR: [f64; 2] = [1.5, 1.3];
    /// What a digit adds beyond those that the order gives cheaply.
    pub const PER_DEAR_DIGIT: f64 = 2.0;
    /// The digits from which on the order is 8, and 10, in place of 6.
    pub const ORDER_STEPS: [f64; 2] = [3.9, 5.7];
    /// The last multipoles from which on it is so too.
    pub const ORDER_MULTIPOLES: [usize; 2] = [14, 17];
    /// The further digits that each multipole needs at order 2, and at order 4.
    pub const TAIL_DIGITS: [f64; 2] = [2.5, 1.0];
    /// The harmonics m′ of the source for each digit, at rest and for each unit of v.
    pub const M_PRIME_PER_DIGIT: [f64; 2] = [0.6, 1.3];
    /// The same for a fast particle, times log₁₀[(γ + 1)/(γ − 1)], and the digits by which its
    /// source is larger than its force.
    pub const M_PRIME_WHEN_FAST: [f64; 2] = [1.45, 1.0];
    /// The polar angles of its quadrature: for each multipole, for each digit, and besides.
    pub const ANGLES: [f64; 3] = [1.3, 2.5, 6.0];
    /// In a dive with spin: the error that the cut causes; the share of it that reaches the next pair, over
    /// a² E² cos²θ/r²; and the most pairs that are left out. Section `passages`.
    pub const DIVING_CUT: [f64; 3] = [3.0, 0.3, 6.0];
    /// The share of its multipoles that a fast dive needs besides, over (a γ v/r)².
    pub const FAST_DIVE: f64 = 4.5;
    /// The least number for a flyby, over d γ² and over d γ³, with the Lorentz factor γ at infinity.
    pub const BEAMED: [f64; 2] = [3.4, 2.5];
    /// The highest multipole that the rule asks for. A run that has it is not raised, since that would take hours.
    pub const MAX_L: usize = 80;
}

/// The radial elements. Section `audit`.
pub mod mesh {
    /// The degree in the tube: for each digit, for each unit of κ l_max, and besides.
    pub const TUBE_DEGREE: [f64; 3] = [1.05, 0.3, 1.2];
    /// For a point source: for each digit, as a factor on the second of those, and besides.
    pub const POINT_DEGREE: [f64; 3] = [1.5, 3.0, 4.0];
    /// The further degrees for each decade of r beyond `WIDE_RADIUS`.
    pub const WIDE_DEGREES: f64 = 3.3;
    /// Where an orbit begins to be wide.
    pub const WIDE_RADIUS: f64 = 8.0;
    /// The share of its power that a harmonic passes on to the next, over v², and the most of it.
    pub const HARMONIC_RATIO: [f64; 2] = [1.8, 0.7];
    /// The same for a pulse.
    pub const PULSE_HARMONIC_RATIO: f64 = 0.05;
    /// The same for a head-on capture, over E². From rest, each multipole has about e⁻² of the last one's energy.
    pub const DIVING_HARMONIC_RATIO: f64 = 0.2;
    /// The layer's radius, over r, beyond which reflected waves linger.
    pub const ECHO_ROOM: f64 = 1.9;
    /// The most that a reflected wave is magnified in the force.
    pub const ECHO_GAIN: f64 = 100.0;
    /// C²/R². A smaller value fits fewer wavelengths into the layer, but makes light faster there.
    pub const LAPSE: f64 = 0.4;
    /// The least exponent S of a hole's superradiance. In `johannsen`, runs
    /// of 4000 M stay steady from 0.08 on, and some grow at 0.04.
    pub const THINNEST_BARRIER: f64 = 0.1;
    /// The error that the elements and the step are chosen for, as a share of that of their level.
    pub const MESH_SHARE: f64 = 0.2;
    /// The digits beyond which the last multipoles limit the elements, and what each then counts
    /// besides: in the tube, and outside it.
    pub const DEAR_DIGITS: [f64; 3] = [6.3, 1.5, 1.2];
    /// From here on, each digit takes a degree more at the horizon than the models say. The field needs it.
    pub const HORIZON_DIGITS: f64 = 5.5;
    /// A plunge keeps its mesh inside this multiple of the horizon's radius.
    pub const LAST_REGRID: f64 = 1.3;
    /// The layer's radius over the orbit's largest, less κ.
    pub const LAYER_REACH: f64 = 1.55;
    /// The least width of the tube for which the layer is placed, so that narrower ones share its delay.
    pub const PLANNED_WIDTH: f64 = 0.35;
    /// The most by which the force that an element's error is judged against may exceed that at the
    /// particle's radius. Section `apoapsis`.
    pub const FORCE_RANGE: f64 = 1000.0;
    /// The radius, over the least, by which the waves that the periapsis sends inwards have fallen in.
    pub const INGOING_REACH: f64 = 2.0;
    /// How much the fit of the tail magnifies an error in the last multipoles.
    pub const TAIL_GAIN: f64 = 10.0;
    /// What the layer's inner elements need beyond the models. Waves leave their centrifugal barrier
    /// there, where they are neither static nor plane.
    pub const BARRIER_DEGREES: usize = 2;
    /// The layer's least degree: for each digit, and besides.
    pub const LAYER_DEGREE: [f64; 2] = [1.2, 0.5];
    /// The square of the degree that follows a tail until time t, over t u at the last edge.
    pub const TAIL_DEGREE: f64 = 4.5;
    /// The degree beyond which the layer's last element is cut in two for that.
    pub const LONGEST_TAIL_DEGREE: usize = 24;
    /// The share of light's speed that an edge may always have. With a faster particle it may go half
    /// the way from that particle's speed to light's.
    pub const SAFE_SPEED: f64 = 0.8;
    /// The tube closes no more gently than this. A plunge that would need it outruns light itself.
    pub const GENTLEST_CLOSING: f64 = 0.1;
}

/// The slices that follow the particle. Section `orbits` of `cargo bench --bench speed`.
pub mod slices {
    /// The orbit's largest radius over its least, from which on they are used.
    pub const FOLLOWED_RANGE: f64 = 1.8;
    /// The distance over which they bend, over the radius of the outer wall at periapsis.
    pub const BENDING: f64 = 0.8;
    /// The distance from the wall to the layer, over the wall's largest radius.
    pub const SPAN: f64 = 0.5;
    /// The least time by which null infinity is ahead of its report.
    pub const LEAST_LEAD: f64 = 1.0;
}

/// The knots and the time step. Section `audit`.
pub mod timing {
    /// The angle between knots at the default tolerance.
    pub const KNOT_ANGLE: f64 = 0.1;
    /// Within this imaginary angle of the periapsis, the source is smooth on an orbit for which that holds: e = 0.2.
    pub const MILD_ANGLE: f64 = 2.0;
    /// `KNOT_ANGLE` for a flyby, whose source is far larger than its force, and for a dive, which steepens from knot to knot.
    pub const PASSAGE_KNOT_ANGLE: [f64; 2] = [0.02, 0.011];
    /// An angle is kept until the orbit calls for this share of it, which would halve the knots' error.
    pub const KNOT_SLACK: f64 = 0.9;
    /// The time step as a share of the longest stable one.
    pub const COURANT: f64 = 0.97;
    /// The γ of the field's formula. Its stable step is then 0.92 of the third order's.
    pub const RENEWAL: f64 = 0.2;
    /// The error of Adams–Bashforth 4 over (Ω Δt)⁴: at rest, and for each unit of v³. They are from halving the
    /// step on circular orbits from r = 3.5 to 10.
    pub const STEP_ERROR: [f64; 2] = [800.0, 96000.0];
    /// The same for a pulse.
    pub const PULSE_STEP_ERROR: f64 = 16.0;
    /// How near the horizon the tube is dropped at a tolerance of 1e-3, over r₊.
    pub const SLIVER: f64 = 0.004;
}

/// How long the field settles. Section `audit`.
pub mod settling {
    /// The time for five digits, over the mean radius to the power `TAIL_POWER`.
    pub const TAIL_TIME: f64 = 23.0;
    /// See `TAIL_TIME`.
    pub const TAIL_POWER: f64 = 1.35;
    /// The digits beyond which it grows as the third root of the accuracy, and not as the fourth. The
    /// dipole's tail at null infinity then limits the fluxes.
    pub const FLUX_DIGITS: f64 = 5.3;
    /// The factor 12 of the tail in the field, with a margin.
    pub const SWINGS: f64 = 50.0;
    /// The age of the blend at which the field's tail is small enough, over the mean radius and the third root of the
    /// accuracy.
    pub const FIELD_AGE: f64 = 1.5;
    /// What each digit adds.
    pub const PER_DIGIT: f64 = 12.0;
    /// The high multipoles' time for five digits: at least, for each unit of the largest radius,
    /// and for each unit of h.
    pub const HIGH_TIME: [f64; 3] = [72.0, 6.0, 25.0];
    /// What is added for each unit of 1/κ₊ beyond the second number, for the surface gravity κ₊.
    pub const LINGERING_TIME: [f64; 2] = [5.0, 6.0];
    /// The radius beyond which that time grows with the orbit's square.
    pub const SLOW_RADIUS: f64 = 9.0;
    /// An unbound particle's whole time, at most, over that in which a wave returns to it. The low
    /// multipoles leave a wake, which falls as t⁻². It matters less to a capture, whose field grows large, than to a flyby.
    pub const RETURNS: [f64; 2] = [4.0, 9.0];
    /// About the delay of its waveform: over its first radius, and besides.
    pub const WAVEFORM_LAG: [f64; 2] = [0.5, 60.0];
    /// `RETURNS` for its high multipoles, which leave none. Half of it is their fade.
    pub const HIGH_RETURNS: f64 = 2.3;
    /// The whole time over the high multipoles', at least: without spin, and with it.
    pub const RINGING: [f64; 2] = [1.5, 3.0];
    /// The digits that the early part of the settling does without, and the least that it has.
    pub const EARLY_DIGITS: [f64; 2] = [2.0, 2.5];
    /// The share of it over which the shell turns into the particle: usually, and if that can be slow.
    pub const BLEND: [f64; 2] = [0.2, 0.5];
}

/// How much coarser the companion is, and what is made of its difference. Sections `audit`
/// and `circular`, which compare the estimates with the true errors.
pub mod companion {
    /// The factor on the error of the element at the horizon.
    pub const COARSER_AT_HORIZON: f64 = 5.0;
    /// The factor on the spacing of the knots, whose error goes as its eighth power.
    pub const SPARSER: f64 = 1.25;
    /// The divisor of the formula's renewal, which multiplies its error by as much.
    pub const STALER: f64 = 2.0;
    /// The factor on the settling time. What the start leaves falls as its fourth power.
    pub const SHORTER: f64 = 0.75;
    /// The same for a fall. There the waves of the start are still passing, and fall far faster.
    pub const SHORTER_FALL: f64 = 0.85;
    /// The factor on the settling time of the high multipoles, whose ringing falls exponentially.
    pub const SHORTER_HIGH: f64 = 0.85;
    /// The factor on the noise that the forecast assumes. Its error goes about as the root.
    pub const SMOOTHER: f64 = 10.0;
    /// The factor on the sliver that is left when the tube is dropped. Its error goes as the square.
    pub const WIDER: f64 = 2.0;
    /// The share of the difference that is put down to the main field. The truth is then within twice
    /// the estimate as long as the companion's error is at least 1.8 times the main one's.
    pub const SHARE: f64 = 0.65;
    /// The share of an oscillating error that counts towards a mean. The main field's error need not
    /// average out where the companion's happens to.
    pub const UNCANCELLED: f64 = 0.1;
    /// The time over which a row's error may fall by e, over r^1.5: about a revolution.
    pub const MEMORY: f64 = 6.0;
    /// An error of the field has a gradient of about this many times itself over r.
    pub const TYPICAL_L: f64 = 3.0;
    /// The tail of the blend's false charge in Φᴿ/q, times its age cubed. It is up to 2.5 on circular orbits.
    pub const LEAST_TAIL: f64 = 1.5;
    /// The share of the field's largest error that is left in its mean.
    pub const LASTING: f64 = 0.75;
    /// The fields are compared at one in so many of its steps.
    pub const COMPARED_STEPS: u64 = 4;
    /// How long a pacer rings from its new step, over the least radius.
    pub const PACER_LEAD: f64 = 3.0;
    /// The angle on each side of the periapsis over which it is compared.
    pub const PACED_ANGLE: f64 = 0.6;
    /// The number of radial periods that its rest may last.
    pub const REST_PERIODS: f64 = 10.0;
    /// The least that a rest may last, in M, on an orbit that has no period or a short one.
    pub const SHORTEST_REST: f64 = 2000.0;
    /// How long it rings after a rest, in M.
    pub const RINGING: f64 = 60.0;
    /// The change of ln p that ends a rest.
    pub const REST_SHRINKING: f64 = 0.025;
    /// There is no rest where p is within this share of itself from the separatrix.
    pub const NEAR_SEPARATRIX: f64 = 0.1;
}

/// When the resolution is raised, and by how much. Sections `plunge`, `coupling` and `census-loose`.
pub mod raising {
    /// The shortest time over which the two fields are compared.
    pub const SHORTEST_SPAN: f64 = 20.0;
    /// The time before t = 0 over which the error of the first row is found.
    pub const OPENING: f64 = 5.0;
    /// The share of the tolerance that an error may reach before the resolution is raised: on a prescribed
    /// orbit, and in an inspiral, whose error goes on growing until the finer field has settled.
    pub const ALARM: [f64; 2] = [0.8, 0.7];
    /// The digits that one raise adds, at least and at most.
    pub const DIGITS: [f64; 2] = [0.5, 1.5];
    /// The factor by which a raise multiplies the multipoles, at least and at most, and the most for all raises.
    pub const MULTIPOLES: [f64; 3] = [1.12, 1.5, 2.2];
    /// The same for the number of time steps.
    pub const STEPS: [f64; 3] = [1.2, 1.8, 2.5];
    /// The same for the time to settle.
    pub const SETTLING: [f64; 3] = [1.3, 2.5, 5.0];
    /// About the power of the last multipole with which the error of the sum falls.
    pub const CONVERGENCE: f64 = 7.0;
    /// The most that all the raises may add to the digits.
    pub const MOST_DIGITS: f64 = 3.0;
    /// A raise that leaves more than this share of the error has not helped.
    pub const STALLED: f64 = 0.7;
    /// The resolution is chosen again when the particle comes inside this share of the planned radius.
    pub const REPLAN: f64 = 0.9;
}
