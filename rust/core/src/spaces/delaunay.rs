//! The constrained Delaunay triangulation of a region.

use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::region::sides;
use super::{Point, Region};

/// Triangles that cover `region`, with a vertex at each of `points` inside it. Segments and
/// points of the region come as triangles with repeated vertices.
pub fn triangulate(
    region: &Region,
    points: &[Point],
    extent: f64,
) -> Result<Vec<[Point; 3]>, String> {
    // spade takes magnitudes from 2⁻¹⁴² on. A power of two scales exactly, and what is still too
    // small moves by far less than the slack.
    let scale = extent.log2().ceil().exp2();
    let vertex =
        |point: &Point| spade::mitigate_underflow(Point2::new(point[0] / scale, point[1] / scale));
    let (mut vertices, mut edges, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    for ring in region.rings() {
        if ring.len() < 3 {
            triangles.extend(sides(ring).take(1).map(|(a, b)| [a, b, b]));
            continue;
        }
        let start = vertices.len();
        vertices.extend(ring.iter().map(vertex));
        edges.extend((0..ring.len()).map(|i| [start + i, start + (i + 1) % ring.len()]));
    }
    vertices.extend(points.iter().filter(|&&point| region.contains(point)).map(vertex));

    let mut crossing = false;
    let mesh: ConstrainedDelaunayTriangulation<Point2<f64>> =
        ConstrainedDelaunayTriangulation::try_bulk_load_cdt(vertices, edges, |_| crossing = true)
            .map_err(|error| format!("the region cannot be triangulated: {error}"))?;
    if crossing {
        return Err("the region cannot be triangulated: two of its edges cross".into());
    }

    // Walk in from outside; every edge of the region that is crossed changes the side. Unlike a
    // test of centres, this cannot misjudge a sliver.
    let mut inside = vec![None; mesh.num_all_faces()];
    inside[mesh.outer_face().index()] = Some(false);
    let mut entrances: Vec<_> = mesh.convex_hull().map(|edge| (edge.rev(), false)).collect();
    while let Some((edge, from_inside)) = entrances.pop() {
        if inside[edge.face().index()].is_none() {
            let here = from_inside != edge.is_constraint_edge();
            inside[edge.face().index()] = Some(here);
            entrances.extend([(edge.next().rev(), here), (edge.prev().rev(), here)]);
        }
    }
    let faces = mesh.inner_faces().filter(|face| inside[face.index()] == Some(true));
    triangles.extend(faces.map(|face| face.positions().map(|p| [p.x * scale, p.y * scale])));
    Ok(triangles)
}
