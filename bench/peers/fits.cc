// The fits of bench/src/bin/fits.rs in Ceres, with automatic derivatives, on one thread.
// Usage: fits planar|spatial|bundle FILE LINEAR_SOLVER FUNCTION_TOLERANCE. It prints the same figures.
#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <Eigen/Dense>
#include <chrono>
#include <deque>
#include <fstream>
#include <iostream>

// A pose is P numbers, and has D degrees of freedom.
template <int P, int D>
struct Link {
  double measured[P];
  Eigen::Matrix<double, D, D> root;

  template <class T>
  bool weigh(const T* error, T* out) const {
    for (int i = 0; i < D; i++) {
      out[i] = error[i] * root(i, i);
      for (int j = i + 1; j < D; j++) out[i] += error[j] * root(j, i);
    }
    return true;
  }
};

struct Planar : Link<3, 3> {
  template <class T>
  bool operator()(const T* a, const T* b, T* out) const {
    const T sine = sin(a[2]), cosine = cos(a[2]), east = b[0] - a[0], north = b[1] - a[1];
    const T ahead = east * cosine + north * sine - measured[0], left = north * cosine - east * sine - measured[1];
    const T turn = b[2] - a[2] - measured[2];
    const double s = std::sin(measured[2]), c = std::cos(measured[2]);
    const T error[] = {ahead * c + left * s, left * c - ahead * s, turn + floor((M_PI - turn) / (2 * M_PI)) * (2 * M_PI)};
    return weigh(error, out);
  }
};

struct Spatial : Link<7, 6> {
  template <class T>
  bool operator()(const T* a, const T* b, T* out) const {
    using Vector = Eigen::Matrix<T, 3, 1>;
    using Turn = Eigen::Quaternion<T>;
    const Turn back = Turn(a + 3).conjugate(), undo = Eigen::Quaterniond(measured + 3).conjugate().cast<T>();
    Eigen::Matrix<T, 6, 1> error;
    const Turn left = undo * (back * Turn(b + 3));
    error << undo * (back * (Vector(b) - Vector(a)) - Eigen::Vector3d(measured).cast<T>()),
        left.w() < 0.0 ? Vector(-left.vec()) : Vector(left.vec());
    return weigh(error.data(), out);
  }
};

struct Sighting {
  double seen[2];

  template <class T>
  bool operator()(const T* camera, const T* point, T* out) const {
    T turned[3];
    ceres::AngleAxisRotatePoint(camera, point, turned);
    const T nearness = -1.0 / (turned[2] + camera[5]);
    const T x = (turned[0] + camera[3]) * nearness, y = (turned[1] + camera[4]) * nearness, square = x * x + y * y;
    const T scale = camera[6] * (square * (camera[7] + camera[8] * square) + 1.0);
    out[0] = scale * x - seen[0];
    out[1] = scale * y - seen[1];
    return true;
  }
};

using Blocks = std::deque<std::vector<double>>;

template <int P>
void read_pose(std::istream& file, double* pose) {
  for (int k = 0; k < P; k++) file >> pose[k];
  if (P == 7) Eigen::Map<Eigen::Vector4d>(pose + 3).normalize();
}

template <class Error, int P, int D>
void read_map(std::istream& file, Blocks& poses, ceres::Problem& problem) {
  using Pose = ceres::ProductManifold<ceres::EuclideanManifold<3>, ceres::EigenQuaternionManifold>;
  size_t a, b;
  for (std::string tag; file >> tag >> a;) {
    if (tag[0] == 'V') {
      read_pose<P>(file, poses.emplace_back(P).data());
      problem.AddParameterBlock(poses.back().data(), P, P == 7 ? new Pose : nullptr);
      continue;
    }
    auto* link = new Error;
    read_pose<P>(file >> b, link->measured);
    Eigen::Matrix<double, D, D> information = Eigen::Matrix<double, D, D>::Zero();
    for (int i = 0; i < D; i++)
      for (int j = i; j < D; j++) file >> information(j, i);
    link->root = information.llt().matrixL();
    problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Error, D, P, P>(link), nullptr, poses.at(a).data(), poses.at(b).data());
  }
  problem.SetParameterBlockConstant(poses.at(0).data());
}

void read_scene(std::istream& file, Blocks& blocks, ceres::Problem& problem) {
  size_t cameras, points, sightings, camera, point;
  file >> cameras >> points >> sightings;
  for (size_t k = 0; k < cameras + points; k++) blocks.emplace_back(k < cameras ? 9 : 3);
  while (sightings--) {
    auto* sighting = new Sighting;
    file >> camera >> point >> sighting->seen[0] >> sighting->seen[1];
    problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Sighting, 2, 9, 3>(sighting), nullptr,
                             blocks.at(camera).data(), blocks.at(cameras + point).data());
  }
  for (auto& block : blocks)
    for (double& number : block) file >> number;
}

int main(int count, char** words) {
  ceres::Solver::Options options;
  std::ifstream file(count == 5 ? words[2] : "");
  if (!file || !ceres::StringToLinearSolverType(words[3], &options.linear_solver_type)) {
    std::cerr << "usage: fits planar|spatial|bundle FILE LINEAR_SOLVER FUNCTION_TOLERANCE\n";
    return 2;
  }
  Blocks blocks;
  ceres::Problem problem;
  const std::string kind = words[1];
  (kind == "planar" ? read_map<Planar, 3, 3> : kind == "spatial" ? read_map<Spatial, 7, 6> : read_scene)(file, blocks, problem);

  options.function_tolerance = std::stod(words[4]);
  options.max_num_iterations = 1000;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  const auto began = std::chrono::steady_clock::now();
  ceres::Solve(options, &problem, &summary);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == "VmHWM:") status >> kibibytes;
  std::cout.precision(12);
  std::cout << 2 * summary.final_cost << ' ' << summary.iterations.size() - 1 << ' ' << seconds.count() << ' '
            << kibibytes * 1024e-6 << '\n';
  return !summary.IsSolutionUsable();
}
