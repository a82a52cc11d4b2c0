// Solves with Ceres a problem that `graphs --export` wrote, and prints what `graphs` prints.
//
// usage: driver FILE THREADS HUBER (0 for none)
//
// Derivatives are automatic and tolerances are Ceres's defaults. The cost is the sum of squares, which
// is twice Ceres's own.

#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <Eigen/Geometry>
#include <chrono>
#include <ctime>
#include <fstream>

template <int Width, int Length>
struct Edge {
  int from, to;
  double measured[Length];
  double root[Width * (Width + 1) / 2];

  void Read(std::istream& in) {
    in >> from >> to;
    for (double& v : measured) in >> v;
    for (double& v : root) in >> v;
  }

  template <typename T>
  bool Weigh(const T* error, T* r) const {
    const double* u = root;
    for (int i = 0; i < Width; ++i) {
      r[i] = T(0);
      for (int j = i; j < Width; ++j) r[i] += *u++ * error[j];
    }
    return true;
  }
};

struct Planar : Edge<3, 3> {
  template <typename T>
  bool operator()(const T* a, const T* b, T* r) const {
    const T c = cos(a[2]), s = sin(a[2]), dx = b[0] - a[0], dy = b[1] - a[1];
    const T turn = b[2] - a[2] - measured[2];
    const T error[3] = {c * dx + s * dy - measured[0], c * dy - s * dx - measured[1],
                        turn - 2 * M_PI * floor(turn / (2 * M_PI) + 0.5)};
    return Weigh(error, r);
  }
};

// A pose is a position and a quaternion (x, y, z, w), in one block.
struct Spatial : Edge<6, 7> {
  template <typename T>
  bool operator()(const T* a, const T* b, T* r) const {
    using Vector = Eigen::Matrix<T, 3, 1>;
    const Eigen::Quaternion<T> back = Eigen::Quaternion<T>(a + 3).conjugate();
    const Eigen::Quaternion<T> expected = Eigen::Quaterniond(measured + 3).cast<T>();
    Eigen::Matrix<T, 6, 1> error;
    error << back * (Vector(b) - Vector(a)) - Eigen::Vector3d(measured).cast<T>(),
        T(2) * (expected.conjugate() * (back * Eigen::Quaternion<T>(b + 3))).vec();
    return Weigh(error.data(), r);
  }
};

struct Observation {
  int from, to;  // The camera and the point.
  double u, v;

  void Read(std::istream& in) { in >> from >> to >> u >> v; }

  template <typename T>
  bool operator()(const T* c, const T* point, T* r) const {
    T p[3];
    ceres::AngleAxisRotatePoint(c, point, p);
    const T depth = p[2] + c[5], x = -(p[0] + c[3]) / depth, y = -(p[1] + c[4]) / depth;
    const T radius2 = x * x + y * y, scale = c[6] * (1.0 + radius2 * (c[7] + c[8] * radius2));
    r[0] = scale * x - u;
    r[1] = scale * y - v;
    return true;
  }
};

template <typename T>
std::vector<T> ReadList(std::istream& in) {
  size_t count = 0;
  in >> count;
  std::vector<T> list(count);
  for (T& item : list) {
    if constexpr (std::is_arithmetic_v<T>) in >> item;
    else item.Read(in);
  }
  return list;
}

double PeakMegabytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "VmHWM:") continue;
  double kilobytes = NAN;
  status >> kilobytes;
  return kilobytes / 1024;
}

// Each term has R residuals, and joins a block of A variables to one of B.
template <typename Term, int R, int A, int B>
int Solve(std::istream& in, int threads, double huber) {
  constexpr bool is_bundle = A != B;
  size_t offset = 0;  // Where the blocks of B variables begin.
  in >> offset;
  std::vector<double> x = ReadList<double>(in);
  const std::vector<int> held = ReadList<int>(in);
  std::vector<Term> terms = ReadList<Term>(in);
  if (!in) return std::cerr << "the file is not an export of `graphs`\n", 1;

  const auto wall = std::chrono::steady_clock::now();
  const std::clock_t cpu = std::clock();
  ceres::Problem problem;
  ceres::LossFunction* loss = huber > 0 ? new ceres::HuberLoss(huber) : nullptr;
  for (Term& term : terms) {
    auto* cost = new ceres::AutoDiffCostFunction<Term, R, A, B>(&term, ceres::DO_NOT_TAKE_OWNERSHIP);
    problem.AddResidualBlock(cost, loss, &x[A * term.from], &x[offset + B * term.to]);
  }
  std::vector<double*> blocks;
  problem.GetParameterBlocks(&blocks);
  if (A == 7) {
    auto* poses = new ceres::ProductManifold<ceres::EuclideanManifold<3>, ceres::EigenQuaternionManifold>;
    for (double* block : blocks) problem.SetManifold(block, poses);
  }
  for (int pose : held) {
    if (problem.HasParameterBlock(&x[A * pose])) problem.SetParameterBlockConstant(&x[A * pose]);
  }
  ceres::Solver::Options options;
  options.linear_solver_type = is_bundle ? ceres::DENSE_SCHUR : ceres::SPARSE_NORMAL_CHOLESKY;
  options.max_num_iterations = 2000;
  options.num_threads = threads;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);

  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - wall;
  std::printf("cost=%.11e status=%s iterations=%zu cpu=%.4f wall=%.4f MB=%.1f\n", 2 * summary.final_cost,
              ceres::TerminationTypeToString(summary.termination_type), summary.iterations.size() - 1,
              double(std::clock() - cpu) / CLOCKS_PER_SEC, seconds.count(), PeakMegabytes());
  return 0;
}

int main(int count, char** words) {
  if (count != 4) return std::cerr << "usage: driver FILE THREADS HUBER\n", 1;
  FLAGS_minloglevel = google::GLOG_ERROR;
  std::ifstream in(words[1]);
  const int threads = std::stoi(words[2]);
  const double huber = std::stod(words[3]);
  std::string kind;
  in >> kind;
  if (kind == "planar") return Solve<Planar, 3, 3, 3>(in, threads, huber);
  if (kind == "spatial") return Solve<Spatial, 6, 7, 7>(in, threads, huber);
  if (kind == "bundle") return Solve<Observation, 2, 9, 3>(in, threads, huber);
  return std::cerr << "the file is not an export of `graphs`\n", 1;
}
